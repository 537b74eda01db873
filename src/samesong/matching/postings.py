"""Reads the lists of an inverted index.

An entry holds its track's row in the high bits, and its position in the low.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from samesong.compiling import kernel

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]

_LEAP = 32


@kernel()
def spans(held: NDArray[np.uint32], starts: NDArray[np.uint32], keys: NDArray[np.uint32]) -> tuple[Longs, Longs]:
    """Where the entries of each of `keys` start, and how many they are. Both sets of keys must rise."""
    firsts, counts, at = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.int64), 0
    for index in range(len(keys)):
        key, leap = keys[index], _LEAP
        while at + leap < len(held) and held[at + leap] < key:
            at, leap = at + leap, 2 * leap
        while leap:
            at += leap // 2 * (held[min(at + leap // 2, len(held) - 1)] < key) if len(held) else 0
            leap //= 2
        found = at + (at < len(held) and held[at] < key)
        at = min(at, max(len(held) - 1, 0))
        if found < len(held) and held[found] == key:
            firsts[index], counts[index] = starts[found], max(np.int64(starts[found + 1]) - starts[found], 0)
    return firsts, counts


@kernel()
def hits(
    entries: NDArray[Any], tracks: Ints, position_bits: int, firsts: Longs, counts: Longs
) -> tuple[Ints, Ints, Ints]:
    """(index into the spans, track, position) for every entry in them.

    A damaged file gives wrong hits, which verification rejects, and is never read outside its arrays.
    """
    total = 0
    for span in range(len(firsts)):
        total += max(min(counts[span], len(entries) - firsts[span]), 0) * (len(tracks) > 0)
    asked, found, positions = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total, np.int32)
    hit, bits, last = np.uint64(0), np.uint64(position_bits), np.uint64(len(tracks) - 1)
    for span in range(len(firsts) if total else 0):
        for entry in entries[firsts[span] : firsts[span] + counts[span]]:
            row = np.uint64(entry) >> bits
            asked[hit], found[hit], positions[hit] = span, tracks[min(row, last)], np.uint64(entry) - (row << bits)
            hit += np.uint64(1)
    return asked, found, positions
