import numpy as np
import pytest

from samesong.features.peaks import band_peaks, tile_peaks


@pytest.mark.parametrize("shape", [(40, 50), (38, 47), (2, 3)])
def test_every_tile_gives_its_largest_point_even_at_the_edges(shape):
    magnitudes = np.random.default_rng(0).random(shape, np.float32)
    expected = []
    for frame in range(0, shape[0], 4):
        for low in range(0, shape[1], 10):
            tile = magnitudes[frame : frame + 4, low : low + 10]
            row, column = np.unravel_index(tile.argmax(), tile.shape)
            expected.append([frame + row, low + column, 0])

    assert tile_peaks(magnitudes, tile_frames=4, tile_bins=10).tolist() == sorted(expected)


@pytest.mark.parametrize("magnitudes", [np.zeros((0, 8)), np.zeros((9, 8)), np.tile(np.arange(8), (9, 1))])
def test_silent_and_unchanging_tiles_give_no_peak(magnitudes):
    assert tile_peaks(magnitudes.astype(np.float32), tile_frames=3, tile_bins=4).shape == (0, 3)


def test_each_band_gives_its_strongest_bin_unless_it_is_silent():
    magnitudes = np.array([[9, 1, 2, 0, 3], [9, 4, 2, 1e-9, 0], [0, 0, 0, 0, 0]], np.float32)
    assert band_peaks(magnitudes, (1, 3, 5)).tolist() == [[2, 4], [1, -1], [-1, -1]]
