"""Batches of cross-similarity images, of covers and of unrelated songs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from samesong.features.chroma import Chroma, contrast
from samesong.matching.csm import likely_shifts, transposed
from samesong.matching.csm_images import IMAGES
from train.covers.simulation import Rng, rearranged, retimed

Work = Sequence[Chroma]  # the versions of one song
Batch = tuple[Tensor, Tensor]  # images, and 1 for each that shows a cover

FEWEST_WORKS = 4  # two to compare, and two that lend their sounds
_VALIDATION_FRAMES = 400  # two and a half minutes


@dataclass(frozen=True)
class PairMaker:
    """Draws two versions of a work, or its only one twice, and rearranges the second by `strength`."""

    works: Sequence[Work]
    image: str
    strength: float

    def versions(self, work: int, lenders: Sequence[int], frames: Sequence[int], rng: Rng) -> list[Chroma]:
        known = self.works[work]
        first, second = (known[int(index)] for index in np.resize(rng.permutation(len(known)), 2))
        # Both come from about the same part of the song, or short excerpts of a cover would share nothing.
        place, longest = rng.random(), max(frames)
        first, second = (song[round(place * max(len(song) - longest, 0)) :][:longest] for song in (first, second))
        original, cover = retimed(first, frames[0], rng, tempo_spread=0.05), retimed(second, frames[1], rng)
        others = [self.works[lender][0] for lender in lenders]
        return [original, rearranged(cover, others, rng, strength=self.strength)]

    def draw(self, query: Chroma, reference: Chroma) -> Tensor:
        """The pair's image at the optimal transposition, found as it is for a query."""
        shift = likely_shifts(contrast(query), contrast(reference), 1)[0]
        return torch.from_numpy(IMAGES[self.image](query, transposed(reference, shift)))


@dataclass(frozen=True)
class TrainingBatches(Dataset[Batch]):
    """Each batch depends on its number and the seed alone, so a resumed run sees what it would have seen."""

    maker: PairMaker
    numbers: range
    batch_size: int
    frames: Sequence[int]
    seed: int

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Batch:
        rng = np.random.default_rng([self.seed, self.numbers[index]])
        frames = rng.choice(self.frames, 2).tolist()
        images = []
        for _ in range(self.batch_size // 4):
            # Every excerpt appears once in a cover and once in an unrelated pair, so neither alone tells.
            one, other, *lenders = rng.choice(len(self.maker.works), FEWEST_WORKS, replace=False).tolist()
            (a, a_cover), (b, b_cover) = (self.maker.versions(work, lenders, frames, rng) for work in (one, other))
            images += [torch.from_numpy(IMAGES[self.maker.image](*pair)) for pair in ((a, a_cover), (b, b_cover))]
            images += [self.maker.draw(a, b_cover), self.maker.draw(b, a_cover)]
        stacked = torch.stack(images)
        labels = torch.tensor([1.0, 1.0, 0.0, 0.0]).repeat(len(images) // 4)
        return stacked.transpose(2, 3) if rng.random() < 0.5 else stacked, labels


class RetrievalRows(Dataset[Tensor]):
    """Row `i` holds the images of work `i`'s cover against every work, so its own is image `i`."""

    def __init__(self, maker: PairMaker, lenders: Sequence[Work]) -> None:
        rng = np.random.default_rng(0)  # the same test whatever the seed, so that runs can be compared
        count = len(maker.works)
        self._maker = replace(maker, works=[*maker.works, *lenders])
        self._pairs = [
            self._maker.versions(
                work,
                (count + rng.choice(len(lenders), 2, replace=False)).tolist(),
                [_VALIDATION_FRAMES] * 2,
                rng,
            )
            for work in range(count)
        ]

    def __len__(self) -> int:
        return len(self._pairs)

    def __getitem__(self, index: int) -> Tensor:
        return torch.stack([self._maker.draw(self._pairs[index][1], original) for original, _ in self._pairs])
