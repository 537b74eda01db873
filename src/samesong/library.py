"""`Library`: a collection of tracks on disk, and everything that can be asked of it."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from samesong.audio.inputs import Audio, audio_name, read_audio, stream_audio
from samesong.errors import LibraryError, UsageError
from samesong.indexing import checking, learning
from samesong.indexing.files import absolute
from samesong.indexing.indexer import Indexer, ProgressHook
from samesong.results import (
    Group,
    IndexReport,
    LibraryInfo,
    Match,
    Problem,
    Progress,
    Result,
    SetlistEntry,
    Track,
)
from samesong.store.catalogue import FORMAT_VERSION
from samesong.store.records import TrackRecord
from samesong.store.snapshot import Snapshot
from samesong.store.store import Store
from samesong.store.writer import Writer
from samesong.systems.asking import MOST_QUERY_SECONDS, Query
from samesong.systems.protocol import Candidate, System, verdict
from samesong.systems.registry import make_system
from samesong.systems.stored import StoredCollection, adopt, stored_encoders, update_indexes

PathLike = str | os.PathLike[str]


class Library:
    """The library in the folder `path`, which is made when the first track is added.

    Without a path: the folder in `SAMESONG_LIBRARY`, else one in the user's data folder. Any number of
    threads and processes may read while one writes.
    """

    def __init__(self, path: PathLike | None = None) -> None:
        self.path = Path(absolute(path or os.environ.get("SAMESONG_LIBRARY") or user_data_path("samesong") / "library"))
        if os.path.isfile(self.path):  # noqa: PTH113 - unlike pathlib's, it never raises
            raise LibraryError(f"{self.path} is a file, and a library is a folder")
        self._store = Store(self.path)
        with self._store.reading():
            pass  # a damaged or newer library is refused now rather than at its first use

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Library({str(self.path)!r})"

    def close(self) -> None:
        self._store.close()

    def index(
        self,
        *paths: PathLike | Iterable[PathLike],
        systems: str | Sequence[str] = (),
        learn: bool = False,
        weights: PathLike | None = None,
        workers: int | None = None,
        progress: ProgressHook | None = None,
    ) -> IndexReport:
        """Adds files and folders. Skips what is unchanged, updates what changed, follows what moved.

        `systems` names those to store features for, beside `auto`. `learn` then calls `learn`. `weights` is
        a cover network of your own, which the library keeps. A file that cannot be read is listed in
        the report, and does not stop the rest.
        """
        names = ["auto", *([systems] if isinstance(systems, str) else systems)]
        encoders = [encoder for name in names for encoder in _system(name, weights, strict=False).encoders()]
        _check_workers(workers)
        with self._store.writing() as writer:
            adopt(writer, encoders)
            report = Indexer(writer, stored_encoders(self._store, writer), progress).run(_flat(paths), workers)
            self._tidy(writer)
        if learn:
            self.learn(workers=workers, progress=progress)
        return report

    def predict(
        self,
        audio: Audio,
        *,
        sample_rate: float | None = None,
        top: int = 5,
        start: float = 0.0,
        duration: float | None = None,
        artist: str | None = None,
        system: str = "auto",
        weights: PathLike | None = None,
    ) -> Result:
        """Names the song in `audio`: a path, an open binary file, or samples with their `sample_rate`.

        Listens for `duration` seconds from `start`, 20 minutes at most, and lists the `top` best tracks.
        `artist` searches only that artist's tracks.
        """
        if top < 1:
            raise UsageError(f"top must be 1 or more, not {top}")
        chosen = _system(system, weights)
        samples = read_audio(
            audio, sample_rate=sample_rate, start=start, duration=duration, most_seconds=MOST_QUERY_SECONDS
        )
        with self._store.reading() as snapshot:
            ranked = Query.of(samples, start).ask(chosen, self._collection(snapshot, artist))[:top]
            matches = tuple(_match(candidate, snapshot) for candidate in ranked)
        return Result(query=audio_name(audio), verdict=verdict(ranked), matches=matches)

    def setlist(
        self, audio: Audio, *, sample_rate: float | None = None, progress: ProgressHook | None = None
    ) -> Iterator[SetlistEntry]:
        """Yields every song in a recording of any length, in order, while it reads on."""
        from samesong.surveys.setlist import find_songs

        with (
            stream_audio(audio, sample_rate=sample_rate) as (blocks, seconds),
            self._store.reading() as snapshot,
        ):

            def heard(done: float) -> None:
                if progress:
                    total = round(max(seconds, done)) if seconds else 0
                    progress(Progress(stage="listening", done=round(done), total=total, path=audio_name(audio) or ""))

            for song in find_songs(blocks, StoredCollection(self._store, snapshot), heard):
                match = asdict(_match(song.found, snapshot)) if song.found else {}
                yield SetlistEntry(start=round(song.start, 3), end=round(song.end, 3), **match)

    def groups(self, *, progress: ProgressHook | None = None) -> list[Group]:
        """The songs that the library holds more than once, each sorted into its recordings. Needs no audio."""
        from samesong.surveys.grouping import group_tracks

        with self._store.reading() as snapshot:
            paths, counter = {track.id: track.path for track in snapshot.tracks()}, count(1)
            if not paths:
                return []

            def done(track: int) -> None:
                if progress:
                    progress(Progress(stage="grouping", done=next(counter), total=len(paths), path=paths[track]))

            songs = group_tracks(lambda without: StoredCollection(self._store, snapshot, without=without), done)
        named = [tuple(sorted(tuple(sorted(paths[track] for track in copies)) for copies in song)) for song in songs]
        return [Group(recordings=song) for song in sorted(named) if len(song) > 1 or len(song[0]) > 1]

    def tracks(self, *, artist: str | None = None) -> list[Track]:
        """Every track, or one artist's, in the order of their paths."""
        with self._store.reading() as snapshot:
            return [_track(record) for record in snapshot.tracks(artist)]

    def remove(self, *paths: PathLike | Iterable[PathLike]) -> list[Track]:
        """Forgets the tracks at or under `paths`, whether or not their files exist. No audio is touched."""
        wanted = {Path(absolute(path)) for path in _flat(paths)}
        if not self._store.exists:
            return []
        with self._store.writing() as writer:
            gone = [
                each for each in writer.tracks() if not wanted.isdisjoint([Path(each.path), *Path(each.path).parents])
            ]
            writer.remove_tracks(track.id for track in gone)
            self._tidy(writer)
        return [_track(record) for record in gone]

    def learn(
        self, *, artist: str | None = None, workers: int | None = None, progress: ProgressHook | None = None
    ) -> int:
        """Fits the hashprint filters to this collection, and re-encodes it with this release's encoders.

        With `artist`, fits filters that `predict(artist=...)` uses for that artist alone. The change is
        all or nothing, and needs every track's audio. Returns the number of tracks.
        """
        _check_workers(workers)
        with self._store.writing() as writer:
            tracks = learning.learn(
                writer, stored_encoders(self._store, writer), artist=artist, workers=workers, progress=progress
            )
            self._tidy(writer)
        return tracks

    def info(self) -> LibraryInfo:
        with self._store.reading() as snapshot:
            lengths, encoders = snapshot.lengths(), snapshot.encoders()
            return LibraryInfo(
                path=str(self.path),
                format_version=FORMAT_VERSION,
                tracks=len(lengths),
                duration=round(sum(lengths.values()), 3),
                size=self._store.size(),
                features={
                    each.kind: len(snapshot.feature_rows(each.id)) for each in encoders if each.artist_key is None
                },
                learned_artists=tuple(sorted({each.artist_key for each in encoders if each.artist_key is not None})),
            )

    def check(self, *, repair: bool = False, progress: ProgressHook | None = None) -> list[Problem]:
        """What is wrong: damaged features or indexes, and audio that is missing or has changed.

        `repair` first rebuilds what it can. It never forgets a track.
        """
        if repair and self._store.exists:
            with self._store.writing() as writer:
                checking.discard_damage(writer)
                Indexer(writer, stored_encoders(self._store, writer), progress).run([], None)
                self._tidy(writer)
        with self._store.reading() as snapshot:
            return checking.find_problems(snapshot)

    def _collection(self, snapshot: Snapshot, artist: str | None) -> StoredCollection:
        collection = StoredCollection(self._store, snapshot, artist=artist)
        if artist is not None and not len(collection):
            raise LibraryError(f"the library {self.path} has no track by {artist}")
        return collection

    def _tidy(self, writer: Writer) -> None:
        update_indexes(writer, stored_encoders(self._store, writer))
        writer.release_space()


def predict(
    audio: Audio,
    *,
    library: PathLike | None = None,
    sample_rate: float | None = None,
    top: int = 5,
    start: float = 0.0,
    duration: float | None = None,
    artist: str | None = None,
    system: str = "auto",
    weights: PathLike | None = None,
) -> Result:
    """`Library.predict` for one clip. For several, keep a `Library` open: later queries are faster."""
    with open_existing(library) as opened:
        return opened.predict(
            audio,
            sample_rate=sample_rate,
            top=top,
            start=start,
            duration=duration,
            artist=artist,
            system=system,
            weights=weights,
        )


def open_existing(path: PathLike | None) -> Library:
    """For jobs that only make sense on a library that is there: a mistyped path should not read as empty."""
    library = Library(path)
    if not library._store.exists:
        raise LibraryError(f"there is no library at {library.path}: make one with samesong index")
    return library


def _system(name: str, weights: PathLike | None, *, strict: bool = True) -> System:
    system = make_system(name)
    if weights is not None and (strict or hasattr(system, "weights")):
        return make_system(name, {"weights": absolute(weights)})
    return system


def _check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise UsageError(f"workers must be 1 or more, not {workers}")


def _flat(paths: Iterable[PathLike | Iterable[PathLike]]) -> list[PathLike]:
    return [path for each in paths for path in ([each] if isinstance(each, str | os.PathLike) else each)]


def _track(record: TrackRecord) -> Track:
    return Track(path=record.path, title=record.shown_title, artist=record.artist, duration=round(record.seconds, 3))


def _match(candidate: Candidate, snapshot: Snapshot) -> Match:
    def rounded(value: float | None, digits: int) -> float | None:
        return None if value is None else round(float(value), digits) + 0.0  # adding zero turns -0.0 into 0.0

    track = snapshot.track(int(candidate.track))
    assert track is not None
    return Match(
        path=track.path,
        title=track.shown_title,
        artist=track.artist,
        kind=candidate.kind,
        confidence=rounded(candidate.confidence, 4),
        score=round(float(candidate.score), 4),
        query_start=rounded(candidate.query_start, 3),
        query_end=rounded(candidate.query_end, 3),
        reference_start=rounded(candidate.reference_start, 3),
        semitones=rounded(candidate.semitones, 2),
        tempo=rounded(candidate.tempo, 3),
    )
