"""The peers that speeds are compared with, ffmpeg and audfprint (`pip install audfprint2`), and the clocks."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

from samesong.features.pieces import Piece
from samesong.search.encoder import Encoder
from samesong.search.system import Candidate, Collection, System

T = TypeVar("T")


class Audfprint:
    """With the settings of its command line, held in this process so that a query is warm."""

    def __init__(self, density: int = 20) -> None:
        from audfprint2.core.analyzer import Analyzer
        from audfprint2.core.hash_table import HashTable
        from audfprint2.core.matcher import Matcher

        self._analyser, self._matcher, self._table = Analyzer(density), Matcher(), HashTable()
        self._matcher.window = 2

    def index(self, paths: Iterable[str | Path]) -> None:
        self._analyser.shifts = 1
        for path in paths:
            self._analyser.ingest(self._table, str(path))

    def predict(self, path: str | Path) -> str | None:
        self._analyser.shifts = 4
        matches = self._matcher.match_file(self._analyser, self._table, str(path))[0]
        return self._table.names[matches[0][0]] if len(matches) else None


@dataclass
class Timed:
    """A system that keeps the CPU time of each search, by the number of tracks searched."""

    system: System
    seconds: dict[int, list[float]] = field(default_factory=dict)

    def encoders(self) -> Sequence[Encoder]:
        return self.system.encoders()

    def rank(self, clip: Piece, collection: Collection) -> list[Candidate]:
        began = time.process_time()
        ranked = self.system.rank(clip, collection)
        self.seconds.setdefault(len(collection), []).append(time.process_time() - began)
        return ranked

    @property
    def median_seconds(self) -> float:
        """Of the searches of the whole library, since one that leaves a work out reuses their analysis."""
        return statistics.median(self.seconds[max(self.seconds)])


def timed(job: Callable[[], object]) -> tuple[float, float]:
    """(wall seconds, CPU seconds with those of finished child processes)."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    job()
    return time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def median_times(jobs: Sequence[Callable[[T], object]], inputs: Sequence[T]) -> list[float]:
    """Wall seconds. The first input only warms up.

    The jobs take turns, and take turns to go first, so that a change in the machine's speed and warm caches meet all.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for number, each in enumerate(inputs):
        for job in ((number + turn) % len(jobs) for turn in range(len(jobs))):
            times[job].append(timed(partial(jobs[job], each))[0])
    return [statistics.median(own[1:]) for own in times]


def ffmpeg_decode(path: str | Path) -> None:
    subprocess.run(
        ["ffmpeg", "-nostdin", "-v", "fatal", "-i", path, "-ac", "1", "-ar", "11025", "-f", "null", "-"],
        check=True,
    )


def peak_megabytes(command: Sequence[str | Path], stdin: IO[bytes] | None = None) -> float:
    """The most memory that the command held, on Linux. A child starts with its parent's, so that is fresh."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", script, *command], stdin=stdin)) * 1024 / 1e6
