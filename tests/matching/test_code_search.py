import numpy as np
import pytest

from samesong.matching.code_search import all_distances, no_neighbours, search_lists, unpacked
from samesong.store.code_index import as_words


@pytest.mark.parametrize(("probed", "count"), [(1, 9), (2, 16), (5, 50)])
@pytest.mark.parametrize("width", [1, 8, 32, 43])
def test_the_search_equals_sorting_every_probed_distance(width, probed, count):
    rng = np.random.default_rng(width)
    queries, codes = (rng.integers(256, size=(count, width), dtype=np.uint8) for count in (7, 3000))
    plain = np.bitwise_count(queries[:, None] ^ codes).sum(axis=2)
    columns = as_words(codes).T.copy()
    assert np.array_equal(all_distances(as_words(queries), columns), plain)

    starts, centres = np.array([0, 3, 3, 1500, 3000]), columns[:, :4].copy()
    tracks, positions = rng.integers(5, size=3000), rng.permutation(3000) - 9
    searched, best = np.array([True, False, True, True]), no_neighbours(7, count)
    ids = tracks << 32 | positions.astype(np.uint32)
    search_lists(as_words(queries), centres, probed, columns, starts, ids, searched, best, count)
    for query, found in enumerate(np.stack(unpacked(best, count, 8 * width), axis=2).tolist()):
        near = plain[query, :4] <= np.sort(plain[query, :4])[min(probed, 4) - 1]
        allowed = np.flatnonzero(np.repeat(near, np.diff(starts)) & np.isin(tracks, [0, 2, 3]))
        order = allowed[np.lexsort((ids[allowed], plain[query, allowed]))]
        expected = np.stack([tracks, positions, plain[query].astype(int)], axis=1)[order].tolist()
        assert found == (expected + [[-1, -1, 8 * width + 1]] * count)[:count]
