import numpy as np
import pytest

from samesong.features.landmarks import TargetZone, pair_peaks


def plain_pairs(peaks, zone):
    pairs = []
    for index, anchor in enumerate(peaks):
        steps = peaks[index + 1 :] - anchor
        in_time = (zone.least_frames <= steps[:, 0]) & (steps[:, 0] <= zone.most_frames)
        steps = steps[in_time & (np.abs(steps[:, 1]) <= zone.most_bins)]
        strongest = steps[np.argsort(-steps[:, 2], kind="stable")][: zone.fan_out]
        pairs += [[*anchor[:2], *step] for step in strongest]
    return pairs


@pytest.mark.parametrize("zone", [TargetZone(0, 9, 6), TargetZone(3, 12, 15, 4), TargetZone(0, 60, 99, 1)])
@pytest.mark.parametrize("count", [0, 1, 2, 150])
def test_pairing_equals_its_plain_twin(zone, count):
    rng = np.random.default_rng(count)
    places = np.sort(rng.choice(60 * 40, count, replace=False))
    peaks = np.stack([*np.divmod(places, 40), rng.integers(0, 9, count)], axis=1).astype(np.int32)

    assert np.stack(pair_peaks(peaks, zone), axis=1).tolist() == plain_pairs(peaks, zone)
