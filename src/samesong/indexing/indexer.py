"""Brings a library up to date with files: adds the new, updates the changed, follows the moved."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from samesong.errors import AudioError
from samesong.indexing.analysis import Analysis, FileJob, analyse
from samesong.indexing.files import audio_problem, file_state, find_audio
from samesong.indexing.workers import run_jobs
from samesong.results import IndexReport, Problem, Progress
from samesong.store.records import EncoderRecord, TrackRecord
from samesong.store.writer import Writer
from samesong.systems.encoder import Encoder

ProgressHook = Callable[[Progress], object]


class Indexer:
    """One run. Each track is committed as it finishes, so a run that is cut short loses only those in hand."""

    def __init__(
        self, writer: Writer, encoders: Mapping[EncoderRecord, Encoder], progress: ProgressHook | None
    ) -> None:
        self._writer, self._encoders, self._progress = writer, encoders, progress
        self._counts: Counter[str] = Counter()
        self._problems: list[Problem] = []
        self._done = self._total = 0

    def run(self, paths: Iterable[str | os.PathLike[str]], workers: int | None) -> IndexReport:
        """Indexes `paths`, and fills in the features that any other track lacks if its audio is there."""
        files = []
        for found in find_audio(paths, skip=self._writer.folder):
            if isinstance(found, Problem):
                self._problems.append(found)
            else:
                files.append(found)
        lacking = {track.path: track for record in self._encoders for track in self._writer.tracks_lacking(record)}
        files += [path for path in sorted(lacking.keys() - set(files)) if not audio_problem(lacking[path])]
        self._total = len(files)
        jobs = self._jobs(files, {track.id for track in lacking.values()})
        for job, result in run_jobs(partial(analyse, self._encoders), jobs, workers):
            if isinstance(result, AudioError):
                self._fail(job.path, result)
            else:
                self._store(job, result)
        return IndexReport(**self._counts, problems=tuple(self._problems))

    def _jobs(self, files: list[str], lacking: set[int]) -> Iterator[FileJob]:
        for path in files:
            track = self._writer.track_at(path)
            try:
                state = file_state(path, track)
            except AudioError as error:
                self._fail(path, error)
                continue
            if track is None or track.state.sha256 != state.sha256:
                twins = self._writer.tracks_with_content(state.sha256)
                track = next((twin for twin in twins if audio_problem(twin)), None)
            if track is None:
                yield FileJob(path, state)
                continue
            if (track.path, track.state) != (path, state):
                self._writer.relocate(track.id, path, state)
            if track.id in lacking:
                yield FileJob(path, state, track.id, frozenset(self._writer.encoders_of(track.id)))
            else:
                self._finish(path, "unchanged" if track.path == path else "moved")

    def _store(self, job: FileJob, analysis: Analysis) -> None:
        outcome = "updated" if self._writer.track_at(job.path) else "added"
        if job.track is None:
            track = TrackRecord(job.path, analysis.tags.title, analysis.tags.artist, analysis.seconds, job.state)
            self._writer.add_track(track, analysis.features)
        else:
            self._writer.add_features(job.track, analysis.features)
        self._finish(job.path, outcome)

    def _fail(self, path: str, error: AudioError) -> None:
        self._problems.append(Problem(path=path, error=str(error)))
        self._finish(path, None)

    def _finish(self, path: str, outcome: str | None) -> None:
        self._done += 1
        if outcome:
            self._counts[outcome] += 1
        if self._progress:
            self._progress(Progress(stage="indexing", done=self._done, total=self._total, path=path))
