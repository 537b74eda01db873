import numpy as np
import pytest

from samesong.matching.code_search import all_distances, search_lists
from samesong.store.code_index import as_words


@pytest.mark.parametrize("width", [1, 8, 32, 43])
def test_the_search_equals_sorting_every_probed_distance(width):
    rng = np.random.default_rng(width)
    queries, codes = (rng.integers(256, size=(count, width), dtype=np.uint8) for count in (7, 3000))
    plain = np.bitwise_count(queries[:, None] ^ codes).sum(axis=2)
    columns = as_words(codes).T.copy()
    assert np.array_equal(all_distances(as_words(queries), columns), plain)

    starts, probed = np.array([0, 3, 3, 1500, 3000]), rng.random((4, 7)) < 0.5
    ids = rng.integers(5, size=3000) << 32 | rng.permutation(3000)
    searched = np.array([True, False, True, True])
    distances, found = np.full((7, 9), 999, np.int32), np.full((7, 9), -1)
    search_lists(as_words(queries), probed, columns, starts, ids, searched, distances, found)
    for query in range(7):
        allowed = np.repeat(probed[:, query], np.diff(starts)) & np.isin(ids >> 32, [0, 2, 3])
        expected = sorted(zip(plain[query, allowed], ids[allowed], strict=True)) + [(999, -1)] * 9
        assert list(zip(distances[query], found[query], strict=True)) == expected[:9]
