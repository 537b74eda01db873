"""A library's store, as the `Collection` that systems search."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from samesong.audio.samples import Samples
from samesong.errors import LibraryError
from samesong.store.code_index import CodeIndex
from samesong.store.key_index import KeyIndex
from samesong.store.records import EncoderRecord, FileState, TrackRecord, artist_key
from samesong.store.segments import Index, Recipe, open_indexes, sweep, update_segments
from samesong.store.snapshot import Snapshot
from samesong.store.store import Store
from samesong.store.writer import Writer
from samesong.systems.encoder import CodeEncoder, Encoder, Features, KeyEncoder, encode_stream
from samesong.systems.protocol import E
from samesong.systems.registry import default_encoder

Ints = NDArray[np.int32]


class StoredCollection:
    """The tracks of `snapshot`, or only those of `artist`, less any in `without`."""

    def __init__(
        self,
        store: Store,
        snapshot: Snapshot,
        *,
        artist: str | None = None,
        without: AbstractSet[int] = frozenset(),
    ) -> None:
        self._store, self._snapshot = store, snapshot
        self._revision = snapshot.revision()
        self._lengths = store.cached(("lengths", self._revision), snapshot.lengths)
        self._one_artist = artist is not None
        ids = list(self._lengths) if artist is None else [track.id for track in snapshot.tracks(artist)]
        # One entry longer than the ids, so that -1 and the ids of removed tracks land on False.
        self._searched = np.zeros(max(self._lengths, default=0) + 2, bool)
        self._searched[ids] = True
        self._searched[list(without)] = False
        records = sorted(snapshot.encoders(), key=lambda record: record.artist_key is not None)
        self._records = {record.kind: record for record in records if record.artist_key in {None, artist_key(artist)}}

    def __len__(self) -> int:
        return int(self._searched.sum())

    def has(self, kind: type[Encoder]) -> bool:
        return kind.kind in self._records

    def encoder(self, kind: type[E]) -> E:
        if not self.has(kind):
            raise LibraryError(
                f"the library has no {kind.kind} features: add them with samesong index --system {kind.kind}"
            )
        return restore(self._store, self._snapshot, self._records[kind.kind], kind)

    def tracks(self, encoder: Encoder) -> Sequence[int]:
        id = self._records[encoder.kind].id
        tracks = self._store.cached(
            ("tracks", id, self._revision),
            lambda: np.sort(np.array([track for _, track in self._snapshot.feature_rows(id)], np.int32)),
        )
        return list(tracks[self._is_searched(tracks)].tolist())

    def features(self, encoder: Encoder, track: int) -> Features:
        key = self._records[encoder.kind].id, int(track)
        return self._store.cached(key, lambda: self._snapshot.features(*key))

    def derived(self, encoder: Encoder, track: int, name: str, compute: Callable[[Features], Features]) -> Features:
        key = self._records[encoder.kind].id, int(track), name
        return self._store.cached(key, lambda: compute(self.features(encoder, track)))

    def seconds(self, track: int) -> float:
        return self._lengths[track]

    def total_seconds(self) -> float:
        return sum(map(self._lengths.__getitem__, np.flatnonzero(self._searched).tolist()))

    def nearest(self, encoder: CodeEncoder, codes: NDArray[np.uint8], count: int) -> tuple[Ints, Ints, Ints]:
        recipe = Recipe(self._records[encoder.kind].id, CodeIndex, encoder.codes)
        # Ask for spares, since some neighbours may belong to tracks that are not searched.
        found = [index.nearest(codes, 2 * count) for index in self._indexes(encoder, recipe)]
        nothing = np.full((len(codes), count), -1, np.int32)
        tracks, positions, distances = (np.hstack(parts) for parts in zip(*found, [nothing] * 3, strict=True))
        searched = self._is_searched(tracks)
        tracks, distances = np.where(searched, tracks, -1), np.where(searched, distances, 8 * codes.shape[1])
        best = np.arange(len(codes))[:, None], np.argsort(distances, axis=1, kind="stable")[:, :count]
        return tracks[best], positions[best], distances[best]

    def lookup(self, encoder: KeyEncoder, keys: NDArray[np.uint32]) -> tuple[Ints, Ints, Ints]:
        recipe = Recipe(self._records[encoder.kind].id, KeyIndex, encoder.keys)
        found = [index.lookup(keys) for index in self._indexes(encoder, recipe)]
        nothing = np.zeros(0, np.int32)
        asked, tracks, positions = (np.concatenate(parts) for parts in zip(*found, [nothing] * 3, strict=True))
        searched = self._is_searched(tracks)
        return (
            (asked, tracks, positions) if searched.all() else (asked[searched], tracks[searched], positions[searched])
        )

    def _is_searched(self, tracks: Ints) -> NDArray[np.bool_]:
        return self._searched[np.minimum(tracks, len(self._searched) - 1)]

    def _indexes(self, encoder: Encoder, recipe: Recipe[Index]) -> list[Index]:
        if not self._one_artist:
            return open_indexes(self._store, self._snapshot, recipe)
        # In the whole library's index, other artists' entries would crowd this one's out.
        tracks = self.tracks(encoder)
        return [recipe.in_memory(self._store, self._snapshot, tracks)] if tracks else []


def restore(store: Store, snapshot: Snapshot, record: EncoderRecord, kind: type[E]) -> E:
    """The encoder exactly as the library stored it."""

    def load() -> E:
        try:
            return kind.restore(*snapshot.encoder_parts(record.id))
        except (TypeError, KeyError):
            raise LibraryError(
                f"the {record.kind} features of the library {store.folder} are from a newer samesong: upgrade samesong"
            ) from None

    return store.cached(("encoder", record.digest), load)


def stored_encoders(store: Store, snapshot: Snapshot) -> dict[EncoderRecord, Encoder]:
    return {
        record: restore(store, snapshot, record, type(default_encoder(record.kind))) for record in snapshot.encoders()
    }


def adopt(writer: Writer, encoders: Iterable[Encoder]) -> dict[str, EncoderRecord]:
    """Stores each encoder whose kind the library lacks. Returns the library's own for every kind."""
    records = {record.kind: record for record in writer.encoders() if record.artist_key is None}
    for encoder in encoders:
        if encoder.kind not in records:
            records[encoder.kind] = writer.add_encoder(encoder.kind, encoder.digest, encoder.parts)
        elif encoder.is_users and encoder.digest != records[encoder.kind].digest:
            records[encoder.kind] = writer.replace_weights(records[encoder.kind], encoder.digest, encoder.parts)
    return records


def update_indexes(writer: Writer, encoders: dict[EncoderRecord, Encoder]) -> None:
    """Brings the search indexes up to date with the catalogue."""
    for record, encoder in encoders.items():
        recipe: Recipe[Any]
        if record.artist_key is None and isinstance(encoder, CodeEncoder):
            recipe = Recipe(record.id, CodeIndex, encoder.codes)
        elif record.artist_key is None and isinstance(encoder, KeyEncoder):
            recipe = Recipe(record.id, KeyIndex, encoder.keys)
        else:
            continue
        update_segments(writer, recipe)
    sweep(writer)


def fill(store: Store, encoders: Sequence[Encoder], tracks: Iterable[tuple[Sequence[Features], float]]) -> list[int]:
    """Fills an empty store with nameless tracks, each its features and its seconds. Returns their ids."""
    with store.writing() as writer:
        records = adopt(writer, encoders)
        ids = [
            writer.add_track(
                TrackRecord(str(number), None, None, seconds, FileState(0, 0, "")),
                {records[encoder.kind].id: array for encoder, array in zip(encoders, features, strict=True)},
            )
            for number, (features, seconds) in enumerate(tracks)
        ]
        update_indexes(writer, {records[encoder.kind]: encoder for encoder in encoders})
    return ids


@contextmanager
def in_memory(encoders: Sequence[Encoder], tracks: Iterable[Samples]) -> Iterator[StoredCollection]:
    """A collection of `tracks`, numbered from 1, that never touches the disk."""
    store = Store(None)
    try:
        fill(store, encoders, (encode_stream([samples], encoders) for samples in tracks))
        with store.reading() as snapshot:
            yield StoredCollection(store, snapshot)
    finally:
        store.close()
