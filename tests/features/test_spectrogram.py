import numpy as np
import pytest

from samesong.errors import UsageError
from samesong.features.spectrogram import spectrogram


@pytest.mark.parametrize(("window", "hop"), [(704, 352), (1024, 128), (63, 100)])
def test_frames_are_centred_transforms_across_chunks(window, hop):
    samples = np.random.default_rng(0).standard_normal(40_001).astype(np.float32)
    padded = np.concatenate([np.zeros(window // 2), samples, np.zeros(window)])
    hann = np.hanning(window + 1)[:-1]
    expected = [abs(np.fft.rfft(padded[at : at + window] * hann)) for at in range(0, len(samples), hop)]

    magnitudes = spectrogram(samples, window_samples=window, hop_samples=hop)

    assert magnitudes.dtype == np.float32
    np.testing.assert_allclose(magnitudes, np.array(expected) / hann.sum(), atol=1e-6)
    lowest = spectrogram(samples, window_samples=window, hop_samples=hop, bins=20)
    np.testing.assert_allclose(lowest, magnitudes[:, :20], atol=1e-7)


@pytest.mark.parametrize(("length", "frames"), [(0, 0), (1, 1), (32, 1), (33, 2)])
def test_a_clip_shorter_than_the_window_still_has_its_frames(length, frames):
    assert spectrogram(np.ones(length, np.float32), window_samples=64, hop_samples=32).shape == (frames, 33)


def test_a_hop_of_nothing_is_refused():
    with pytest.raises(UsageError, match="hop_samples"):
        spectrogram(np.ones(9, np.float32), window_samples=64, hop_samples=0)
