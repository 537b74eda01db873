"""Note activations for real music, from the basic-pitch model (Spotify, Apache-2.0).

The teacher runs only here, from its own wheel (`pip install --no-deps basic-pitch`). Its weights are
never copied into this project.
"""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import soxr
from numpy.typing import NDArray

from samesong.audio.samples import SAMPLE_RATE, Samples
from samesong.errors import SamesongError

LOWEST_MIDI = 21
HOP_SAMPLES = 128  # at our rate; the teacher works at twice that rate and twice that hop
_WINDOW_SAMPLES, _WINDOW_FRAMES, _EDGE_FRAMES = 43844, 172, 10


@cache
def _session() -> Any:
    package = find_spec("basic_pitch")
    if package is None or package.origin is None:
        raise SamesongError("the teacher is missing: run pip install --no-deps basic-pitch")
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(Path(package.origin).parent / "saved_models/icassp_2022/nmp.onnx", options)


def note_activations(samples: Samples) -> NDArray[np.float32]:
    """(frames, 88) from 0 to 1, frame `i` centred on sample `i * HOP_SAMPLES`."""
    hop = 2 * HOP_SAMPLES
    audio = np.pad(soxr.resample(samples, SAMPLE_RATE, 2 * SAMPLE_RATE), (_EDGE_FRAMES * hop, _WINDOW_SAMPLES))
    kept = []
    for start in range(0, 2 * len(samples), (_WINDOW_FRAMES - 2 * _EDGE_FRAMES) * hop):
        window = audio[None, start : start + _WINDOW_SAMPLES, None]
        (notes,) = _session().run(["StatefulPartitionedCall:1"], {"serving_default_input_2:0": window})
        kept.append(notes[0, _EDGE_FRAMES:-_EDGE_FRAMES])
    return np.concatenate(kept)[: len(samples) // HOP_SAMPLES]
