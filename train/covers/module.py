"""The Lightning module of the cover networks, and the task that trains and exports one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from samesong.matching.csm_images import LAYERS, PAPER_SECONDS
from train.covers.data import CoverData
from train.covers.networks import CoverNetwork
from train.covers.pairs import Batch
from train.export import export_onnx
from train.fit import fit


class CoverModule(LightningModule):
    """Cross-entropy on pairs; validated by the MAP of finding each unseen work from its cover."""

    def __init__(self, network: CoverNetwork, learning_rate: float, weight_decay: float) -> None:
        super().__init__()
        self.network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.learning_rate, self.weight_decay = learning_rate, weight_decay

    def training_step(self, batch: Batch, index: int) -> Tensor:
        images, labels = batch
        loss = torch.nn.functional.binary_cross_entropy_with_logits(self.network(images), labels)
        self.log("train/loss", loss, prog_bar=True, on_step=False, on_epoch=True, batch_size=len(labels))
        return loss

    def validation_step(self, images: Tensor, work: int) -> None:
        odds = self.network(images)
        # With one right answer, average precision is the reciprocal rank. Ties count against it.
        self.log("validation/map", 1 / (odds >= odds[work]).sum(), prog_bar=True, batch_size=1)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.AdamW(self.parameters(), self.learning_rate, weight_decay=self.weight_decay)
        steps = int(self.trainer.estimated_stepping_batches)

        # A function is left out of checkpoints, so a resumed run may be given more epochs than the first.
        def rate(step: int) -> float:
            return min((step + 1) / (0.05 * steps), 1 - step / steps)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, rate)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def export(network: CoverNetwork, path: str | Path) -> Path:
    layered = network.image == "layered"
    return export_onnx(
        network,
        path,
        inputs={"image": torch.zeros(1, LAYERS if layered else 1, PAPER_SECONDS, PAPER_SECONDS)},
        outputs=["log_odds"],
        dynamic_axes={
            "image": {0: "batch"} | ({2: "rows", 3: "columns"} if layered else {}),
            "log_odds": {0: "batch"},
        },
        metadata={"image": network.image},
    )


def train(
    *,
    network: CoverNetwork,
    data: Mapping[str, Any],
    learning_rate: float,
    weight_decay: float,
    trainer: Mapping[str, Any],
    folder: str,
    weights: str,
) -> None:
    """Trains `network` on `CoverData(**data)`, and writes its last state to the ONNX file `weights`."""
    module = CoverModule(network, learning_rate, weight_decay)
    # Each epoch's loader numbers its batches on from the last.
    trainer = {**trainer, "reload_dataloaders_every_n_epochs": 1}
    metrics = fit(module, CoverData(**data, image=network.image), trainer=trainer, folder=folder)
    print(
        *(f"{name} {value:.3f}" for name, value in metrics.items()),
        f"wrote {export(network, weights)}",
        sep="\n",
    )
