"""Nearest binary codes, by a FAISS inverted file that is searched in place in a memory map."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from samesong.store.records import Array

_FLAT_BELOW_ENTRIES = 50_000
_PROBES = 24


class CodeIndex:
    def __init__(self, image: NDArray[np.uint8]) -> None:
        import faiss

        self._image = image  # FAISS holds only a pointer into it
        self._index = faiss.read_index_binary(faiss.ZeroCopyIOReader(faiss.swig_ptr(image), image.size))
        self._index.nprobe = min(_PROBES, self._index.nlist)

    @staticmethod
    def build(tracks: Sequence[int], entries: Sequence[tuple[Array, Array]]) -> NDArray[np.uint8]:
        """The bytes of an index over each track's (codes, positions)."""
        import faiss

        codes = np.concatenate([codes for codes, _ in entries])
        ids = np.concatenate(
            [track << 32 | at.astype(np.int64) for track, (_, at) in zip(tracks, entries, strict=True)]
        )
        bits = 8 * codes.shape[1]
        quantiser = faiss.IndexBinaryFlat(bits)
        if len(codes) < _FLAT_BELOW_ENTRIES:
            quantiser.add(np.zeros((1, codes.shape[1]), np.uint8))
            index = faiss.IndexBinaryIVF(quantiser, bits, 1)
        else:
            index = faiss.IndexBinaryIVF(quantiser, bits, math.isqrt(len(codes)))
            index.cp.niter, index.cp.min_points_per_centroid, index.cp.max_points_per_centroid = 5, 1, 40
            index.train(codes)
        index.add_with_ids(codes, ids)
        return np.asarray(faiss.serialize_index_binary(index))

    def nearest(self, codes: NDArray[np.uint8], count: int) -> tuple[Array, Array, Array]:
        """(tracks, positions, distances), each (codes, count). A missing neighbour has track -1."""
        distances, ids = self._index.search(np.ascontiguousarray(codes), count)
        return (ids >> 32).astype(np.int32), ids.astype(np.int32), distances
