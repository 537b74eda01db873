"""Makes a cover out of a song's chroma.

A cross-similarity matrix shows little of where its audio came from, so it is enough to imitate what a
cover does to that matrix: its paths bend, break, and fade among the chance likenesses of other music.
"""

from collections.abc import Sequence

import numpy as np

from samesong.features.chroma import Chroma, contrast
from samesong.matching.csm import likely_shifts, transposed, unit_frames

Rng = np.random.Generator


def retimed(song: Chroma, frames: int, rng: Rng, *, tempo_spread: float = 0.12) -> Chroma:
    """`frames` of the song from a random place, at a drifting tempo, with parts skipped and repeated."""
    drift = _wander(frames, 30, rng) * rng.uniform(0, 0.05)
    steps = np.exp(rng.normal(0, tempo_spread) + drift)
    jumps = rng.random(frames) < rng.uniform(0, 1 / 80)
    steps[jumps] += rng.normal(0, 40, jumps.sum())
    start = rng.uniform(0, max(len(song) - frames, 20))
    places = (start + np.cumsum(steps) + _wander(frames, 3, rng) * rng.uniform(0, 0.4)) % (len(song) - 1)
    before = np.minimum(places.astype(int), len(song) - 2)
    share = (places - before).astype(np.float32)[:, None, None]
    return np.asarray((1 - share) * song[before] + share * song[before + 1])


def rearranged(song: Chroma, others: Sequence[Chroma], rng: Rng, *, strength: float) -> Chroma:
    """The song as another band might play it. `others` are two unrelated songs to borrow sounds from."""
    frames = len(song)
    song = _levelled(song)
    band, stranger = (_in_key(_levelled(retimed(other, frames, rng)), song) for other in others)

    leak = rng.dirichlet([1] * song.shape[1], song.shape[1]).astype(np.float32)
    voiced = _blend(song, _levelled(leak @ song), rng.uniform(0, 0.7 * strength, (song.shape[1], 1)))
    played = _blend(voiced, _imitation(song, band, rng), rng.uniform(0, min(0.9 * strength, 1)))

    # Each register strays from the song by its own amount, which swells and fades.
    typical = strength * (rng.uniform(0.15, 0.6) + rng.normal(0, 0.12, song.shape[1]))
    stray = typical + 0.12 * strength * _wander(frames, 25, rng)[:, None]
    stray[strength * _wander(frames, 50, rng) > rng.uniform(0.3, 2.5)] = 1  # solos, new intros and endings
    cover = _blend(played, stranger, np.clip(stray, 0, 1)[:, :, None])

    colour = rng.normal(0, rng.uniform(0, 0.25), song.shape[1:])
    flutter = rng.standard_normal(song.shape, np.float32) * rng.uniform(0, 0.25)
    return np.asarray(cover * np.exp(strength * (colour + flutter)), np.float32)


def _imitation(song: Chroma, band: Chroma, rng: Rng) -> Chroma:
    """The song's harmony pieced together from frames of `band`, with that music's voicings and mistakes."""
    palette = np.concatenate([transposed(band, shift) for shift in (0, 5, -5, int(rng.integers(12)))])
    palette = palette[rng.permutation(len(palette))[:400]]
    likeness = unit_frames(contrast(song)) @ unit_frames(contrast(palette)).T
    return np.asarray(palette[likeness.argmax(axis=1)])


def _in_key(other: Chroma, song: Chroma) -> Chroma:
    return transposed(other, likely_shifts(song, other, 1)[0])


def _levelled(song: Chroma) -> Chroma:
    """Every register at one typical strength, so that a blend's shares mean what they say."""
    return np.asarray(song / (song.std(axis=2, keepdims=True).mean(axis=0) + 1e-4))


def _blend(first: Chroma, second: Chroma, share: float | np.typing.NDArray[np.float64]) -> Chroma:
    return np.asarray(first + (second - first) * np.asarray(share, np.float32))


def _wander(frames: int, period: int, rng: Rng) -> np.typing.NDArray[np.float64]:
    """Noise of about unit size that changes every `period` frames."""
    knots = rng.standard_normal(frames // period + 3)
    return np.asarray(np.interp(np.arange(frames) / period + rng.random(), np.arange(len(knots)), knots))
