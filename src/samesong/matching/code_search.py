"""Finds the nearest binary codes in the lists of an inverted file.

FAISS can search such lists, but one code at a time. Here a list is stored a column of words at a time, so that
comparing it compiles to vector instructions, and it meets every query that probes it while it is in the cache.
"""

import numpy as np
from numpy.typing import NDArray

from samesong.compiling import kernel, popcount

Words = NDArray[np.uint64]

_BLOCK = 256


@kernel()
def _compare(queries: Words, query: int, columns: Words, first: int, count: int, distances: NDArray[np.int32]) -> int:
    """Writes the query's distances to `count` codes from `first` on, and returns the least. Four words a pass."""
    least, start = np.int32(0), np.uint64(first)  # an unsigned index needs no check for wrapping round
    for word in range(0, len(columns), 4):
        a, b, c, d = queries[query, word], queries[query, word + 1], queries[query, word + 2], queries[query, word + 3]
        least = np.int32(1 << 30)
        for j in range(np.uint64(count)):
            at = start + j
            distance = np.int32(
                (distances[j] if word else 0)
                + (popcount(a ^ columns[word, at]) + popcount(b ^ columns[word + 1, at]))
                + (popcount(c ^ columns[word + 2, at]) + popcount(d ^ columns[word + 3, at]))
            )
            distances[j], least = distance, min(least, distance)
    return least  # type: ignore[return-value]


@kernel()
def all_distances(queries: Words, columns: Words) -> NDArray[np.int16]:
    """(queries, codes), for `queries` (queries, words) and `columns` (words, codes)."""
    distances, row = np.empty((len(queries), columns.shape[1]), np.int16), np.empty(columns.shape[1], np.int32)
    for query in range(len(queries)):
        _compare(queries, query, columns, 0, len(row), row)
        for j in range(len(row)):
            distances[query, j] = row[j]
    return distances


@kernel()
def search_lists(
    queries: Words,
    probed: NDArray[np.bool_],
    columns: Words,
    starts: NDArray[np.int64],
    ids: NDArray[np.int64],
    searched: NDArray[np.bool_],
    best_distances: NDArray[np.int32],
    best_ids: NDArray[np.int64],
) -> None:
    """Improves each query's best, which are (queries, count) and nearest first, from the lists that it probes.

    `probed` is (lists, queries). An id holds a track in its high half, and counts only if that track is `searched`.
    Of equally near codes the lower id wins, so the result does not depend on the order of the lists.
    """
    distances, last = np.empty(_BLOCK, np.int32), best_ids.shape[1] - 1
    for index in range(len(probed)):
        for first in range(starts[index], starts[index + 1], _BLOCK):
            count = min(_BLOCK, starts[index + 1] - first)
            for query in range(len(queries)):
                limit = best_distances[query, last]
                if not probed[index, query] or _compare(queries, query, columns, first, count, distances) > limit:
                    continue
                for j in range(np.uint64(count)):
                    if distances[j] <= limit:
                        id = ids[first + np.int64(j)]
                        if 0 <= id >> 32 < len(searched) and searched[id >> 32]:
                            _insert(distances[j], id, best_distances[query], best_ids[query])
                            limit = best_distances[query, last]


@kernel()
def _insert(distance: int, id: int, distances: NDArray[np.int32], ids: NDArray[np.int64]) -> None:
    place = len(ids) - 1
    if distance == distances[place] and id > ids[place]:
        return
    while place and (distances[place - 1] > distance or (distances[place - 1] == distance and ids[place - 1] > id)):
        distances[place], ids[place] = distances[place - 1], ids[place - 1]
        place -= 1
    distances[place], ids[place] = distance, id
