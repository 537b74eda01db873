import numpy as np
import pytest

from samesong.audio.samples import SAMPLE_RATE
from samesong.errors import UsageError
from samesong.features.chroma import ChromaSettings, contrast, fine_chroma, pooled, tuned, tuning
from samesong.features.cqt import CqtSettings, cqt

SETTINGS = ChromaSettings()


def chord(*midi):
    times = np.arange(4 * SAMPLE_RATE) / SAMPLE_RATE
    return sum(np.sin(2 * np.pi * 440 * 2 ** ((note - 69) / 12) * times) for note in midi).astype(np.float32)


def fine(samples):
    return fine_chroma(cqt(samples, SETTINGS.cqt), SETTINGS)


@pytest.mark.parametrize("detuning", [-0.4, -0.15, 0, 0.3])
def test_each_register_finds_its_note_in_any_tuning(detuning):
    heard = fine(chord(43 + detuning, 64 + detuning, 96 + detuning))
    assert tuning(heard) == pytest.approx(detuning, abs=0.06)
    notes = tuned(heard)[5]
    assert notes.argmax(axis=1).tolist() == [7, 4, 0]
    assert (np.sort(notes)[:, -2] < 0.3 * notes.max(axis=1)).all()


def test_whitening_removes_a_flat_spectrum():
    assert fine_chroma(np.ones((8, SETTINGS.cqt.bins), np.float32), SETTINGS).max() < 1e-5


def test_loudness_changes_nothing():
    loud, quiet = (contrast(tuned(fine(gain * chord(48, 64, 91)))) for gain in (1, 0.01))
    np.testing.assert_allclose(loud, quiet, atol=1e-3)


def test_silence_is_like_nothing():
    assert not contrast(tuned(fine(np.zeros(SAMPLE_RATE, np.float32)))).any()


def test_pooling_takes_fractions_and_keeps_the_end():
    assert pooled(np.arange(6), 2.5).tolist() == [0.5, 3, 5]
    assert pooled(np.zeros((0, 3, 12)), 2).shape == (0, 3, 12)


@pytest.mark.parametrize("settings", [{"cqt": CqtSettings()}, {"pooled_frames": 5}])
def test_unusable_settings_are_refused(settings):
    with pytest.raises(UsageError):
        ChromaSettings(**settings)
