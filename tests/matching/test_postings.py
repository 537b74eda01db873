import numpy as np
import pytest

from samesong.matching.postings import hits, spans


@pytest.mark.parametrize("held", [0, 1, 2, 33, 5000])
@pytest.mark.parametrize("asked", [0, 3, 900])
def test_the_hits_are_every_entry_of_each_key(held, asked):
    rng = np.random.default_rng([held, asked])
    keys = np.sort(rng.choice(2 * held + 5, held, replace=False)).astype(np.uint32)
    owners = np.repeat(keys, rng.integers(1, 4, held))
    starts = np.append(owners.searchsorted(keys), len(owners)).astype(np.uint32)
    entries, tracks = rng.integers(3 << 10, size=len(owners), dtype=np.uint32), np.int32([7, 2, 9])
    wanted = np.sort(rng.integers(2 * held + 9, size=asked, dtype=np.uint32))
    which, where = np.nonzero(wanted[:, None] == owners)
    found = hits(entries, tracks, 10, *spans(keys, starts, wanted))
    np.testing.assert_array_equal(found, [which, tracks[entries[where] >> 10], entries[where] & 1023])


def test_damaged_lists_are_never_read_past_their_ends():
    entries, firsts, counts = np.uint32([5, 0xFFFFFFFF]), np.array([1, 99]), np.array([1000, 3])
    assert np.stack(hits(entries, np.int32([7, 2]), 4, firsts, counts)).tolist() == [[0], [2], [15]]
