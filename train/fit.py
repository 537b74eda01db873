"""Runs a Lightning module with logs, resuming where it last stopped."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning import LightningDataModule, LightningModule, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger


def fit(
    module: LightningModule, data: LightningDataModule, *, trainer: Mapping[str, Any], folder: str | Path
) -> dict[str, float]:
    """Trains `module` in place and returns the metrics that it logged last.

    `trainer` holds the arguments of Lightning's `Trainer`. `folder` receives the logs and `last.ckpt`,
    which is written after each epoch. If it is there already, training goes on from it.
    """
    last = Path(folder) / "last.ckpt"
    checkpoint = ModelCheckpoint(folder, last.stem, save_on_train_epoch_end=True, enable_version_counter=False)
    runner = Trainer(
        **trainer,
        default_root_dir=folder,
        callbacks=[checkpoint],
        logger=[CSVLogger(folder, "csv"), TensorBoardLogger(folder, "tensorboard")],
    )
    # `weights_only` refuses arbitrary pickles, so a module's hyperparameters must be plain values.
    runner.fit(module, datamodule=data, ckpt_path=last if last.exists() else None, weights_only=True)
    return {name: float(value) for name, value in runner.callback_metrics.items()}
