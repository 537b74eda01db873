"""The one form that audio takes inside the package: mono float32 at `SAMPLE_RATE`."""

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 11025

Samples = NDArray[np.float32]


def to_mono(channels: NDArray[np.float32]) -> Samples:
    """Averages `channels` (channels, samples), first turning round any that would cancel the loudest."""
    channels = np.nan_to_num(channels, posinf=0, neginf=0) if not np.isfinite(channels.sum()) else channels
    if len(channels) == 1:
        return np.ascontiguousarray(channels[0])
    sparse = channels[:, ::8] - channels[:, ::8].mean(axis=1, keepdims=True)
    products = sparse @ sparse.T
    energy = np.diag(products)
    loudest = energy.argmax()
    opposed = products[loudest] < -0.5 * np.sqrt(energy) * np.sqrt(energy[loudest])
    weights = np.where(opposed, -1, 1).astype(np.float32) / len(channels)
    return np.asarray(weights @ channels, dtype=np.float32)
