"""`python -m train experiment=NAME`: seeds everything, then calls the experiment's task."""

import hydra
from hydra.utils import instantiate
from lightning import seed_everything
from omegaconf import DictConfig


def run(config: DictConfig) -> None:
    seed_everything(config.seed, workers=True)
    instantiate(config.task, _convert_="all", _partial_=True)()


if __name__ == "__main__":
    hydra.main(config_path="../conf", config_name="config", version_base="1.3")(run)()
