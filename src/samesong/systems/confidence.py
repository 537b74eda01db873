"""Turns a system's evidence into the chance that a track is the song."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from samesong.systems.protocol import Candidate
from samesong.weights import checkpoint_path


@dataclass(frozen=True)
class Calibration:
    """A logistic regression over a candidate's `evidence`, and the confidence at which a track is named."""

    weights: Sequence[float]
    bias: float
    threshold: float

    def confidence(self, evidence: Sequence[float]) -> float:
        logit = self.bias + sum(weight * value for weight, value in zip(self.weights, evidence, strict=True))
        return 0.5 + 0.5 * math.tanh(logit / 2)

    def judge(self, candidate: Candidate) -> Candidate:
        confidence = self.confidence(candidate.evidence)
        return replace(candidate, confidence=confidence, accepted=confidence >= self.threshold)


@cache
def shipped_calibration(name: str) -> Calibration:
    return Calibration(**json.loads(checkpoint_path("calibration.json").read_text())[name])
