"""The network that gives a second opinion on a clip's alignments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from samesong.auto.versions.clip_alignment import Alignment
from samesong.matching.networks import network
from samesong.search.encoder import Judge
from samesong.weights import checkpoint_bytes


@dataclass(frozen=True, eq=False)
class ClipJudge(Judge):
    """An opinion is in standard deviations above that of a wrong song, and counts for `weight` of similarity."""

    kind: ClassVar[str] = "clip-judge"

    network: NDArray[np.uint8] = field(default_factory=lambda: checkpoint_bytes("clip-judge.onnx"))
    weight: float = 0.005

    def rescored(self, alignments: Sequence[Alignment]) -> list[Alignment]:
        opinions = network(self.network)(np.stack([each.band for each in alignments])).tolist()
        return [
            each._replace(score=each.score + self.weight * opinion)
            for each, opinion in zip(alignments, opinions, strict=True)
        ]
