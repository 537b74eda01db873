"""Finds and reads the weights that ship with the package."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def checkpoint_path(name: str) -> Path:
    """A wheel holds `checkpoints/` inside the package; a checkout holds it at its root."""
    package = Path(__file__).resolve().parent
    in_checkout = package.parent.name == "src" and (package.parents[1] / "checkpoints").is_dir()
    return (package.parents[1] if in_checkout else package) / "checkpoints" / name


@cache
def checkpoint_arrays(name: str) -> dict[str, NDArray[Any]]:
    """The arrays of a shipped `.npz` file."""
    with np.load(checkpoint_path(name), allow_pickle=False) as arrays:
        return dict(arrays)


@cache
def checkpoint_bytes(name: str) -> NDArray[np.uint8]:
    """A shipped file as an array, the form in which a library stores a network."""
    return np.frombuffer(checkpoint_path(name).read_bytes(), np.uint8)
