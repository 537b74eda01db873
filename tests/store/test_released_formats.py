"""Every released format, library and export alike, still opens and gives the answers that it gave."""

import json
import shutil
import tempfile
from pathlib import Path

import pytest

from samesong import Library
from tests.fixtures.make_library import make

RELEASED = sorted((Path(__file__).parents[1] / "fixtures").glob("format-*"))


@pytest.fixture(scope="module", params=[*RELEASED, None], ids=lambda folder: folder.name if folder else "fresh")
def fixture(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fixture") / "copy"
    if request.param:
        return shutil.copytree(request.param, folder)
    make(folder)
    return folder


def assert_answers(library, fixture):
    assert [track.title for track in library.tracks()] == ["song0", "song1", "song2"]
    assert [problem.error for problem in library.check()] == [f"{t.path} does not exist" for t in library.tracks()]
    for expected in json.loads((fixture / "answers.json").read_text()):
        result = library.predict(fixture / expected["clip"])
        assert (result.verdict, result.best and result.best.title) == (expected["verdict"], expected["title"])
        if best := result.best:
            place = [best.reference_start - best.query_start, best.semitones]
            assert place == pytest.approx(expected["offset_and_semitones"], abs=0.5)


def test_the_library_answers(fixture):
    with Library(fixture / "library") as library:
        assert_answers(library, fixture)


@pytest.mark.parametrize("source", ["library", "library.samesong"])
def test_the_library_and_its_export_merge(fixture, tmp_path, source):
    with Library(tmp_path) as library:
        library.merge(fixture / source)
        assert_answers(library, fixture)


def test_no_path_of_the_machine_that_made_it_is_inside(fixture):
    for file in (fixture / "library" / "catalogue.sqlite", fixture / "library.samesong"):
        assert tempfile.gettempdir().encode() not in file.read_bytes()
