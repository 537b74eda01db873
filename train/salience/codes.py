"""Learns the projection that turns three seconds of salience into a 64-bit code."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from sklearn.utils.extmath import randomized_svd

from samesong.audio.samples import Samples
from samesong.features import salience
from samesong.features.pieces import Piece
from samesong.features.salience import Floats
from samesong.systems.salience_encoder import SalienceEncoder, code_windows
from train.salience.data import SalienceData

BITS = 64


def outlines(network: str, sounds: Iterable[Samples]) -> list[Floats]:
    encoder = SalienceEncoder(np.fromfile(network, np.uint8), projection=np.zeros(0, np.float16))
    return [salience.outline(encoder.frames(encoder.describe(Piece(samples)))) for samples in sounds]


def learn_codes(data: SalienceData, network: str, passages: int, output: str) -> None:
    """Principal components over all keys, then a random rotation, which gives each bit an equal share."""
    data.setup("fit")
    rng = np.random.default_rng(0)
    heard = outlines(network, data.records(passages))
    windows = np.concatenate([code_windows(np.roll(each, key, 2), 2)[0] for each in heard for key in range(12)])
    _, strengths, components = randomized_svd(windows, BITS, random_state=0)
    rotation = np.linalg.qr(rng.standard_normal((BITS, BITS))).Q
    # Half whitened: the strongest components are the key and the usual chords, which every song has.
    projection = components.T / np.sqrt(strengths / strengths[0]) @ rotation
    np.savez(Path(output, "salience-codes.npz"), projection=projection.astype(np.float16))
