"""Turns the nearest neighbours of a query's codes into a shortlist of tracks and offsets."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer]


def best_offsets(
    tracks: Ints, offsets: Ints, distances: Ints, variants: Ints, *, width: int, count: int
) -> list[tuple[int, int]]:
    """The `count` best (track, offset), one a track, best first.

    `tracks`, `offsets` and `distances` are (codes, neighbours), and `variants` (codes,) says which key or
    tempo of the query each code came from. A neighbour votes by how much nearer it is than the code's
    furthest. Votes add up within one variant and one window of `width` offsets.
    """
    found = tracks >= 0
    if not found.any():
        return []
    furthest = np.where(found, distances, 0).max(axis=1, keepdims=True)
    weights = np.tile((furthest + 1 - distances)[found], 2)
    owners = (tracks.astype(np.int64) << 8 | variants[:, None])[found] << 24
    # Windows overlap by half, so that a cluster is never split by an edge.
    halves = offsets[found] // (width // 2) + (1 << 23)
    cells, inverse = np.unique(np.concatenate([owners | halves, owners | halves + 1]), return_inverse=True)
    ranked = cells[np.argsort(-np.bincount(inverse, weights), kind="stable")]
    best = ranked[np.sort(np.unique(ranked >> 32, return_index=True)[1])[:count]]
    return [(int(cell >> 32), int((cell & 0xFFFFFF) - (1 << 23)) * (width // 2)) for cell in best]
