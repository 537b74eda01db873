"""Whatever goes wrong, committed tracks stay and the library still answers."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass

import pytest

from samesong import AudioError, Library, LibraryError
from samesong.audio.samples import SAMPLE_RATE
from samesong.indexing.workers import run_jobs
from samesong.store import catalogue, store


@pytest.fixture
def copy(library, tmp_path):
    with library._store.writing() as writer:
        writer._rows("PRAGMA wal_checkpoint(TRUNCATE)")
    return shutil.copytree(library.path, tmp_path / "copy")


def answer(folder, play):
    with Library(folder) as library:
        return library.predict(play(3, start=8, seconds=6), sample_rate=SAMPLE_RATE)


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "catalogue.sqlite", isolation_level=None)) as connection:
        connection.execute(statement)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGKILL"])
def test_a_signal_during_index_loses_only_the_tracks_in_hand(records, tmp_path, signal_name):
    script = f"""
import os, signal, samesong
def stop(progress):
    if progress.done == 2:
        os.killpg(0, signal.{signal_name})
samesong.Library({str(tmp_path)!r}).index({str(records)!r}, workers=2, progress=stop)
"""
    ended = subprocess.run([sys.executable, "-c", script], start_new_session=True, capture_output=True, check=False)
    assert ended.returncode == -getattr(signal, signal_name)
    with Library(tmp_path) as library:
        kept = library.tracks()
        assert len(kept) == 2
        assert library.predict(kept[0].path, duration=6).best.path == kept[0].path
        report = library.index(records, workers=1)
        assert (report.added, report.unchanged, library.check()) == (3, 2, [])


def test_a_worker_that_dies_costs_only_its_file():
    @dataclass(frozen=True)
    class Job:
        path: str

    def work(job):
        if job.path == "c":
            os._exit(3)
        return 1 / (job.path != "e")

    results = {job.path: result for job, result in run_jobs(work, map(Job, "abcdef"), workers=2)}
    assert {path for path, result in results.items() if isinstance(result, AudioError)} == {"c", "e"}
    assert (len(results), str(results["c"])) == (6, "c crashed the process that was analysing it")


def test_readers_work_during_a_write_and_a_second_writer_is_told(records, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "WRITER_WAIT_SECONDS", 0.05)
    found = []
    with Library(tmp_path) as writer, Library(tmp_path) as other:

        def meanwhile(progress):
            found.append(other.predict(progress.path, duration=5).best.title)
            with pytest.raises(LibraryError, match="another program"):
                other.remove(progress.path)

        writer.index(records / "song0.wav", records / "song1.wav", progress=meanwhile)
    assert found == ["song0", "song1"]


@pytest.mark.parametrize("damage", [os.remove, lambda path: os.truncate(path, 100)], ids=["missing", "truncated"])
def test_a_lost_index_changes_no_answer_and_is_rebuilt(copy, library, play, damage):
    segments = list(copy.glob("indexes/*"))
    for path in segments:
        damage(path)
    assert answer(copy, play) == answer(library.path, play)
    with Library(copy) as damaged:
        assert len(damaged.check()) == len(segments) > 0
        assert damaged.check(repair=True) == []
    assert len(list(copy.glob("indexes/*"))) == len(segments)


def test_damaged_features_are_found_and_made_again(copy, library, play):
    sql(copy, "UPDATE features SET array = zeroblob(length(array)) WHERE track = 4")
    with pytest.raises(LibraryError, match="check --repair"):
        answer(copy, play)
    with Library(copy) as damaged:
        assert ["song3.wav are damaged" in problem.error for problem in damaged.check()] == [True]
        assert damaged.check(repair=True) == []
    assert answer(copy, play) == answer(library.path, play)


def test_a_full_disk_is_reported_and_loses_nothing(records, tmp_path, monkeypatch):
    connect = catalogue.connect

    def cramped(folder):
        connection = connect(folder)
        connection.execute("PRAGMA max_page_count = 1")  # SQLite takes this as "no more than now"
        return connection

    with Library(tmp_path) as library:
        library.index(records / "song0.wav")
    with monkeypatch.context() as patch:
        patch.setattr(catalogue, "connect", cramped)
        with Library(tmp_path) as library, pytest.raises(LibraryError, match="full"):
            library.index(records / "song1.wav")
    with Library(tmp_path) as library:
        assert ([track.title for track in library.tracks()], library.check()) == (["song0"], [])


def test_a_read_only_library_answers_and_is_left_untouched(copy, library, play, records, monkeypatch):
    expected = answer(library.path, play)
    for path in copy.glob("catalogue.sqlite-*"):
        path.unlink()
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not stop root
    before = sorted(copy.rglob("*"))
    with Library(copy) as read_only:
        assert read_only.predict(play(3, start=8, seconds=6), sample_rate=SAMPLE_RATE) == expected
        with pytest.raises(LibraryError, match="read-only"):
            read_only.index(records)
        assert sorted(copy.rglob("*")) == before


def test_a_library_from_a_newer_release_is_refused(copy):
    sql(copy, "PRAGMA user_version = 99")
    with pytest.raises(LibraryError, match="upgrade samesong"):
        Library(copy)


def test_what_is_not_a_library_is_refused(tmp_path):
    sql(tmp_path, "CREATE TABLE recipes (name)")
    with pytest.raises(LibraryError, match="not a samesong library"):
        Library(tmp_path)
    (tmp_path / "catalogue.sqlite").write_text("some text\n" * 200)
    with pytest.raises(LibraryError, match="not a database"):
        Library(tmp_path)
