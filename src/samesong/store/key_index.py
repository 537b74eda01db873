"""An inverted index: entries sorted by key, searched in place in a memory map. No entry is ever dropped."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from samesong.store.records import Array


class KeyIndex:
    def __init__(self, image: NDArray[np.uint8]) -> None:
        columns = image.view("<i4").reshape(3, -1)
        self._keys, self._tracks, self._positions = columns[0].view("<u4"), columns[1], columns[2]

    @staticmethod
    def build(tracks: Sequence[int], entries: Sequence[tuple[Array, Array]]) -> NDArray[np.uint8]:
        """The bytes of an index over each track's (keys, positions)."""
        keys = np.concatenate([keys for keys, _ in entries]).astype(np.uint32)
        order = np.argsort(keys, kind="stable")
        columns = np.empty((3, len(keys)), "<i4")
        columns[0] = keys[order].view(np.int32)
        columns[1] = np.repeat(np.array(tracks, np.int32), [len(keys) for keys, _ in entries])[order]
        columns[2] = np.concatenate([positions for _, positions in entries])[order]
        return columns.view(np.uint8).ravel()

    def lookup(self, keys: NDArray[np.uint32]) -> tuple[Array, Array, Array]:
        """(index into `keys`, track, position) for every entry that has one of `keys`."""
        keys = keys.astype(np.uint32, copy=False)
        firsts = np.searchsorted(self._keys, keys)
        counts = np.searchsorted(self._keys, keys, side="right") - firsts
        asked = np.repeat(np.arange(len(keys), dtype=np.int32), counts)
        rows = np.arange(len(asked)) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)
        return asked, self._tracks[rows], self._positions[rows]
