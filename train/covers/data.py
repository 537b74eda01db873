"""The Lightning data module: works from any sources, split so that no work is on both sides."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

from samesong.errors import UsageError
from train.covers.pairs import FEWEST_WORKS, Batch, PairMaker, RetrievalRows, TrainingBatches, Work


class Source(Protocol):
    def works(self, cache: Path) -> list[Work]:
        """Each work's versions, in one key. What is slow to make is kept in `cache`."""


class CoverData(LightningDataModule):
    """`frames` lists the excerpts' lengths, at 2.7 frames a second. Each batch draws two of them."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        *,
        cache: str,
        image: str,
        frames: Sequence[int],
        strength: float,
        batch_size: int,
        batches_per_epoch: int,
        validation_works: int,
        workers: int = 0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        if batch_size < 4 or batch_size % 4:
            raise UsageError("batch_size must be a multiple of 4")
        self.sources, self.cache, self.image, self.frames = sources, Path(cache), image, frames
        self.strength, self.batch_size, self.batches_per_epoch = strength, batch_size, batches_per_epoch
        self.validation_works, self.workers, self.seed = validation_works, workers, seed

    def prepare_data(self) -> None:
        for source in self.sources.values():
            source.works(self.cache)

    def setup(self, stage: str) -> None:
        works = [work for source in self.sources.values() for work in source.works(self.cache)]
        if len(works) < FEWEST_WORKS + 2:
            raise UsageError(f"training needs {FEWEST_WORKS + 2} works or more, and there are {len(works)}")
        held = min(self.validation_works, max(len(works) // 4, 2))
        shuffled = [works[index] for index in np.random.default_rng(0).permutation(len(works))]
        self.validation, self.training = shuffled[:held], shuffled[held:]

    def train_dataloader(self) -> DataLoader[Batch]:
        first = self.batches_per_epoch * (self.trainer.current_epoch if self.trainer else 0)
        numbers = range(first, first + self.batches_per_epoch)
        maker = PairMaker(self.training, self.image, self.strength)
        batches = TrainingBatches(maker, numbers, self.batch_size, self.frames, self.seed)
        return DataLoader(batches, batch_size=None, num_workers=self.workers)

    def val_dataloader(self) -> DataLoader[Tensor]:
        rows = RetrievalRows(PairMaker(self.validation, self.image, self.strength), self.training)
        return DataLoader(rows, batch_size=None, num_workers=self.workers)
