import numpy as np
import pytest

from samesong.matching.recurrence import Path, dtw, qmax, smith_waterman

STEPS = ((1, 1), (1, 2), (2, 1))


def best_path(shape, extend, ends):
    """Plain dynamic programming. Each cell keeps its total and where its path began, so nothing is traced."""
    cells = {}
    for cell in np.ndindex(shape):
        before = [(cell[0] - down, cell[1] - across) for down, across in STEPS]
        options = [(extend(cell, None, 0), cell)]
        options += [(extend(cell, at, cells[at][0]), cells[at][1]) for at in before if at in cells]
        cells[cell] = max(options, key=lambda option: option[0])
    last = max((cell for cell in cells if ends(cell)), key=lambda cell: cells[cell][0])
    return Path(cells[last][0], cells[last][1], last)


def warped(cell, before):
    return before is not None and cell[0] - before[0] != cell[1] - before[1]


def random_plot(seed):
    rng = np.random.default_rng(seed)
    plot = rng.random(rng.integers(1, 40, 2)) < rng.uniform(0.05, 0.5)
    plot[-1, -1] = True
    return plot


@pytest.mark.parametrize("seed", range(25))
def test_qmax_equals_its_plain_twin(seed):
    plot = random_plot(seed)

    def extend(cell, before, total):
        if plot[cell]:
            return total + 1
        return 0 if before is None else total - (0.75 if plot[before] else 0.25)

    assert qmax(plot, gap_onset=0.75, gap_extension=0.25) == best_path(plot.shape, extend, lambda _: True)


@pytest.mark.parametrize("seed", range(25))
def test_smith_waterman_equals_its_plain_twin(seed):
    plot = random_plot(seed)

    def extend(cell, before, total):
        if before is None:
            return int(plot[cell])
        return total + (1 if plot[cell] else -0.75) - 0.25 * warped(cell, before)

    assert smith_waterman(plot, mismatch=0.75, warp=0.25) == best_path(plot.shape, extend, lambda _: True)


@pytest.mark.parametrize("seed", range(25))
def test_dtw_equals_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    cells = rng.uniform(-1, 1, np.sort(rng.choice(np.arange(1, 40), 2, replace=False))).astype(np.float32)

    def extend(cell, before, total):
        if before is None:
            return cells[cell] if cell[0] == 0 else -np.inf
        return total + cells[cell] - 0.125 * warped(cell, before)

    expected = best_path(cells.shape, extend, lambda cell: cell[0] == len(cells) - 1)
    found, turned = dtw(cells, warp=0.125), dtw(cells.T.copy(), warp=0.125)
    assert found.score == turned.score == pytest.approx(expected.score, abs=1e-4)
    assert (found.first, found.last) == (turned.first[::-1], turned.last[::-1]) == (expected.first, expected.last)


@pytest.mark.parametrize("aligner", [qmax, smith_waterman])
@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (5, 5)])
def test_an_empty_plot_scores_nothing(aligner, shape):
    assert aligner(np.zeros(shape, bool)).score == 0
