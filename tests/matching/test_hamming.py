import numpy as np
import pytest

from samesong.matching.hamming import best_offset, correlate
from samesong.matching.neighbours import best_offsets


def words(rng, *shape):
    return rng.integers(1 << 64, size=shape, dtype=np.uint64)


def plain_correlate(query, reference, bits):
    agreement = bits - 2 * np.bitwise_count(query[:, None] ^ reference).astype(int)
    return np.array([agreement.trace(offset) for offset in range(1 - len(query), len(reference))])


@pytest.mark.parametrize("seed", range(40))
def test_the_kernels_equal_their_plain_twins(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, rng.choice([6, 70]), 2)
    queries, reference = words(rng, 3, n), words(rng, m)
    totals = np.stack([plain_correlate(query, reference, 64) for query in queries])
    np.testing.assert_array_equal(correlate(queries[0], reference, 64), totals[0])
    variant, place = np.unravel_index(totals.argmax(), totals.shape)
    scale = 64 * np.sqrt(n * min(n, m))
    spread = np.sqrt((totals**2).sum() / (3 * max(n, m))) / scale
    assert best_offset(queries, reference, 64) == pytest.approx((totals.max() / scale, spread, variant, place - n + 1))


@pytest.mark.parametrize(
    ("first", "stop", "agreement"), [(120, 160, 1), (90, 130, 0.75), (180, 220, 0.5), (0, 400, 0.5)]
)
def test_a_query_may_overhang_either_end_or_both(first, stop, agreement):
    tape = words(np.random.default_rng(0), 400)
    found = best_offset(tape[None, first:stop].copy(), tape[100:200], 64)
    assert (found[0], found[3]) == (pytest.approx(agreement), first - 100)


def test_neighbours_that_agree_on_an_offset_outvote_nearer_scattered_ones():
    tracks = np.array([[1, 2, -1]] * 4)
    offsets = np.array([[0, -49, 0], [100, -47, 0], [200, -48, 0], [300, -50, 0]])
    distances = np.array([[10, 12, 256]] * 4)
    (track, offset), (other, _) = best_offsets(tracks, offsets, distances, np.zeros(4, int), width=16, count=5)
    assert (track, other) == (2, 1) and abs(offset + 48) <= 8
