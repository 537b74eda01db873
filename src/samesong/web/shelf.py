"""The library's tracks by id: finding, adding and reading them. Every call sees the library as it is now."""

import hashlib
import io
import os
import unicodedata
import wave
from typing import BinaryIO

import numpy as np
from fastapi import HTTPException

from samesong.audio.decoding import load
from samesong.audio.samples import SAMPLE_RATE
from samesong.errors import AudioError
from samesong.indexing.files import audio_problem
from samesong.library import Library
from samesong.results import Match
from samesong.store.records import TrackRecord
from samesong.store.store import Store
from samesong.systems.salience_encoder import SalienceEncoder
from samesong.systems.stored import StoredCollection
from samesong.tasks.similarity import frames_of, similarity
from samesong.web.schemas import Alignment, ListedTrack, TrackPage
from samesong.web.uploads import Upload

_MARGIN_SECONDS = 10.0  # shown on each side of an alignment
_EXCERPT_SECONDS = 300.0


class Shelf:
    def __init__(self, library: Library) -> None:
        self._library, self._store = library, Store(library.path)

    def close(self) -> None:
        self._store.close()

    def count(self) -> int:
        with self._store.reading() as snapshot:
            return len(snapshot.lengths())

    def search(self, text: str, offset: int, limit: int) -> TrackPage:
        """The tracks with every word of `text` in their title, artist or file name, whatever the accents."""
        with self._store.reading() as snapshot:
            found = snapshot.tracks()
        if words := _folded(text).split():
            labels = (_folded(f"{t.title or ''} {t.artist or ''} {os.path.basename(t.path)}") for t in found)  # noqa: PTH119
            found = [t for t, label in zip(found, labels, strict=True) if all(word in label for word in words)]
        return TrackPage(total=len(found), tracks=[_listed(each) for each in found[offset : offset + limit]])

    def id_of(self, path: str | None) -> int | None:
        with self._store.reading() as snapshot:
            record = None if path is None else snapshot.track_at(path)
        return None if record is None else record.id

    def audio_path(self, track: int) -> str:
        with self._store.reading() as snapshot:
            record = snapshot.track(track)
        if record is None:
            raise HTTPException(404, f"the library has no track {track}")
        if problem := audio_problem(record):  # whatever else is now at its path is not the library's to serve
            raise HTTPException(404, problem.error)
        return record.path

    def excerpt(self, track: int, start: float) -> bytes:
        samples = load(self.audio_path(track), start=start, duration=_EXCERPT_SECONDS)
        buffer = io.BytesIO()
        with wave.open(buffer, "wb") as wav:
            wav.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            wav.writeframes((np.clip(samples, -1, 1) * 32767).astype(np.int16).tobytes())
        return buffer.getvalue()

    def add(self, upload: Upload) -> tuple[ListedTrack, bool]:
        """The track, and whether it is new. A file that the library already has is not kept twice."""
        digest = hashlib.sha256()
        file = upload.rewound()
        while chunk := file.read(1 << 20):
            digest.update(chunk)
        with self._store.reading() as snapshot:
            for twin in snapshot.tracks_with_content(digest.hexdigest()):
                if not audio_problem(twin):
                    return _listed(twin), False
        path = upload.keep(self._library.path / "uploads")
        try:
            report = self._library.index(path, workers=1)
        finally:
            with self._store.reading() as snapshot:
                record = snapshot.track_at(str(path))
            if record is None:
                path.unlink()
        if record is None:
            raise AudioError("; ".join(each.error.replace(str(path), upload.name) for each in report.problems))
        return _listed(record), True

    def alignment(self, clip: BinaryIO, match: Match) -> Alignment | None:
        """The clip against the track's stored features, around the match. None if there is nothing to show."""
        if match.query_start is None or match.query_end is None or match.reference_start is None:
            return None
        with self._store.reading() as snapshot:
            collection, record = StoredCollection(self._store, snapshot), snapshot.track_at(match.path)
            if record is None or not collection.has(SalienceEncoder):
                return None
            encoder = collection.encoder(SalienceEncoder)
            if record.id not in collection.tracks(encoder):
                return None
            features = collection.features(encoder, record.id)
        hop, seconds = encoder.hop_seconds, match.query_end - match.query_start
        first = int(max(match.reference_start - _MARGIN_SECONDS, 0) / hop)
        last = int((match.reference_start + seconds * (match.tempo or 1) + _MARGIN_SECONDS) / hop)
        if first >= len(features):
            return None
        start = max(match.query_start - _MARGIN_SECONDS, 0)
        ours = frames_of(load(clip, start=start, duration=match.query_end + _MARGIN_SECONDS - start), encoder)
        theirs = encoder.frames(features[first:last])
        matrix = similarity(ours, theirs, semitones=match.semitones or 0, hop_seconds=hop, most_cells=240)
        return Alignment(
            query_start=round(start, 3),
            reference_start=round(first * hop, 3),
            cell_seconds=round(matrix.cell_seconds, 5),
            cells=(99 * matrix.cells).astype(int).tolist(),
        )


def _listed(record: TrackRecord) -> ListedTrack:
    return ListedTrack(
        id=record.id,
        path=record.path,
        title=record.shown_title,
        artist=record.artist,
        duration=round(record.seconds, 3),
    )


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(c))
