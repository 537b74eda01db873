import numpy as np
import pytest

from samesong.store.code_index import CodeIndex
from samesong.store.key_index import KeyIndex
from samesong.store.records import FileState, TrackRecord
from samesong.store.segments import Recipe, open_indexes, sweep, update_segments
from samesong.store.store import Store


@pytest.mark.parametrize("count", [300, 30_000], ids=["flat", "inverted"])
def test_a_code_is_its_own_nearest_neighbour(count):
    codes = np.random.default_rng(0).integers(256, size=(2, count, 8), dtype=np.uint8)
    index = CodeIndex(CodeIndex.build([7, 9], [(each, 3 * np.arange(count)) for each in codes]))
    tracks, positions, distances = index.nearest(codes[1, :20], 2)
    assert (tracks[:, 0].tolist(), positions[:, 0].tolist()) == ([9] * 20, list(range(0, 60, 3)))
    assert not distances[:, 0].any() and distances[:, 1].all()


def test_a_very_common_key_loses_no_entry():
    keys = np.full(200_000, 0xFFFFFFFF, np.uint32)
    asked, _, positions = KeyIndex(KeyIndex.build([1], [(keys, np.arange(len(keys)))])).lookup(
        np.uint32([5, 0xFFFFFFFF])
    )
    assert asked.all() and positions.tolist() == list(range(len(keys)))


def test_segments_stay_few_and_hold_each_track_once(tmp_path):
    rng, store, model = np.random.default_rng(0), Store(tmp_path), {}
    with store.writing() as writer:
        encoder = writer.add_encoder("keys", "digest", ({}, {})).id
        recipe = Recipe(encoder, KeyIndex, lambda keys: (keys, np.arange(len(keys))))
        for step in range(120):
            if model and rng.random() < 0.3:
                model.pop(gone := int(rng.choice(list(model))))
                writer.remove_tracks([gone])
            else:
                keys = rng.integers(9, size=rng.integers(20), dtype=np.uint32)
                model[writer.add_track(TrackRecord(str(step), None, None, 1, FileState(0, 0, "")), {encoder: keys})] = (
                    keys
                )
            if rng.random() < 0.7:
                update_segments(writer, recipe)
                sweep(writer)
                assert len(list(tmp_path.glob("indexes/*"))) == len(writer.segments()) <= 8
            hits = [
                zip(*index.lookup(np.uint32([4]))[1:], strict=True) for index in open_indexes(store, writer, recipe)
            ]
            found = sorted(hit for part in hits for hit in part if hit[0] in model)
            assert found == [(track, at) for track, keys in model.items() for at in np.flatnonzero(keys == 4)]
    store.close()
