"""The rows of the catalogue, and how their values are stored."""

import io
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

UNVERIFIED_NS = -(1 << 63)  # no file has this time of change, so a track with it is known only by its hash


@dataclass(frozen=True)
class FileState:
    """What tells whether a file has changed or moved."""

    size: int
    modified_ns: int
    sha256: str


@dataclass(frozen=True)
class TrackRecord:
    path: str
    title: str | None
    artist: str | None
    seconds: float
    state: FileState
    id: int = 0

    @property
    def shown_title(self) -> str:
        return self.title or PurePath(self.path).stem


@dataclass(frozen=True)
class EncoderRecord:
    id: int
    kind: str
    artist_key: str | None  # set when the encoder serves only one artist's tracks
    digest: str


@dataclass(frozen=True)
class SegmentRecord:
    """A file that indexes an encoder's features with ids from `first_feature` to `last_feature`."""

    name: str
    encoder: int
    first_feature: int
    last_feature: int
    tracks: int
    size: int
    crc32: int


def artist_key(artist: str | None) -> str | None:
    """Equal for names that differ only in case, spacing or Unicode form."""
    if artist is None:
        return None
    return " ".join(unicodedata.normalize("NFKC", artist.encode(errors="replace").decode()).casefold().split())


def path_to_blob(path: str) -> bytes:
    """A file's name need not be valid Unicode, so it is not stored as text."""
    return path.encode("utf-8", "surrogatepass")


def path_from_blob(blob: bytes) -> str:
    return blob.decode("utf-8", "surrogatepass")


def array_to_blob(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def array_from_blob(blob: bytes) -> Array:
    array: Array = np.load(io.BytesIO(blob), allow_pickle=False)
    array.flags.writeable = False
    return array


def weights_to_blob(weights: Mapping[str, Array]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **weights)
    return buffer.getvalue()


def weights_from_blob(blob: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        if sum(member.file_size for member in arrays.zip.infolist()) > len(blob):
            raise ValueError("weights are never compressed, and these could unpack to any size")
        return dict(arrays)
