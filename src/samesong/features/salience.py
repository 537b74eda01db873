"""What the salience network hears: a CQT in thirds of a semitone, moved onto the music's own tuning."""

import numpy as np
from numpy.typing import NDArray

from samesong.features.cqt import CqtSettings

Floats = NDArray[np.float32]

# C2 to C8, with the middle one of each three bins on a semitone.
SALIENCE_CQT = CqtSettings(lowest_midi=36 - 1 / 3, bins_per_octave=36, bins=219, hop_samples=1024)


def tuning_semitones(magnitudes: Floats) -> float:
    """How far above A = 440 Hz the music is tuned, from -0.5 to 0.5. `magnitudes` has three bins a semitone."""
    roots = np.sqrt(magnitudes[:, 35:182])
    prominence = np.maximum(2 * roots[:, 1:-1] - roots[:, :-2] - roots[:, 2:], 0).sum(axis=0)[:144]
    return float(
        np.angle(prominence.reshape(-1, 3).sum(axis=0) @ np.exp(2j * np.pi * np.arange(-1, 2) / 3))
        / (2 * np.pi)
    )
