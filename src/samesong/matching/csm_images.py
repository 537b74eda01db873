"""What a cover network sees of two songs. Training and queries both draw their images here.

An ONNX file names its kind of image under the metadata key `image`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from samesong.features.chroma import Chroma, ChromaSettings, contrast, pooled
from samesong.matching.csm import cross_similarity

Image = NDArray[np.float32]

PAPER_SECONDS = 180
LAYERS = 5
_CONTEXT_FRAMES = 9


def paper_image(query: Chroma, reference: Chroma) -> Image:
    """(1, 180, 180): the first 180 s at one frame a second, all registers together, padded with zeros."""
    per_second = 1 / ChromaSettings().hop_seconds
    ours, theirs = (contrast(pooled(one.sum(axis=1), per_second)[:PAPER_SECONDS]) for one in (query, reference))
    image = np.zeros((1, PAPER_SECONDS, PAPER_SECONDS), np.float32)
    image[0, : len(ours), : len(theirs)] = ours @ theirs.T
    return image


def layered_image(query: Chroma, reference: Chroma) -> Image:
    """(5, rows, columns) at half the chroma's frame rate.

    One layer for each of the three registers, one for all together, and one that says how far a few
    seconds' similarity stands out from its row and its column, as a recurrence plot does.
    """
    ours, theirs = (_views(one) for one in (query, reference))
    image = np.empty((LAYERS, len(ours), len(theirs)), np.float32)
    for view in range(LAYERS - 1):
        np.matmul(ours[:, view], theirs[:, view].T, out=image[view])
    margin = ((_CONTEXT_FRAMES // 2,) * 2, (0, 0), (0, 0))
    context = cross_similarity(np.pad(ours, margin), np.pad(theirs, margin), stacked=_CONTEXT_FRAMES)
    np.minimum(_standing(context, 0), _standing(context, 1), out=image[-1])
    return image


IMAGES: dict[str, Callable[[Chroma, Chroma], Image]] = {"paper": paper_image, "layered": layered_image}


def _views(chroma: Chroma) -> Chroma:
    slow = pooled(chroma, 2)
    return contrast(np.concatenate([slow, slow.sum(axis=1, keepdims=True)], axis=1))


def _standing(cells: Image, axis: int) -> Image:
    """Half a z-score, which has about the spread of the other layers."""
    centred = cells - cells.mean(axis=axis, keepdims=True)
    return np.asarray(centred / (2 * np.sqrt(np.square(centred).mean(axis=axis, keepdims=True)) + 0.02))
