"""Local means."""

import numpy as np
from numpy.typing import NDArray


def moving_mean(values: NDArray[np.float32], width: int) -> NDArray[np.float32]:
    """The mean of the `width` rows centred on each row, or of as many of them as there are.

    >>> moving_mean(np.array([[0.0], [2.0], [7.0]]), 3).ravel().tolist()
    [1.0, 3.0, 4.5]
    """
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    rows = np.arange(len(values))
    first, stop = np.maximum(rows - width // 2, 0), np.minimum(rows + (width + 1) // 2, len(values))
    counts = (stop - first).reshape(-1, *[1] * (values.ndim - 1))
    return ((sums[stop] - sums[first]) / counts).astype(np.float32)
