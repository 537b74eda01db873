"""Streams any audio or video file as mono samples, through PyAV."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any, BinaryIO, Self, cast

import av
import numpy as np
import soxr

from samesong.audio.samples import SAMPLE_RATE, Samples, to_mono
from samesong.errors import AudioError

Source = str | os.PathLike[str] | BinaryIO

_BLOCK_SAMPLES = 1 << 17
_MOST_DAMAGED_PACKETS_IN_A_ROW = 2000
# FFmpeg only ever reads the file object that we hand it. With no protocol allowed, a playlist cannot
# make it open anything else.
_OPTIONS = {"protocol_whitelist": "none"}


@dataclass(frozen=True)
class Tags:
    title: str | None = None
    artist: str | None = None


class _Nameless:
    """Hides a file's name from FFmpeg, so that the contents alone choose the format."""

    def __init__(self, file: BinaryIO) -> None:
        self.read = file.read
        if file.seekable():
            self._file = file
            self.seek, self.tell = self._seek, file.tell

    def _seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # Demuxers probe past either end of short or damaged files, and expect a status, not an exception.
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


def source_name(source: Source) -> str:
    """What to call `source` in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    name = getattr(source, "name", None)
    return "standard input" if name == "<stdin>" else name if isinstance(name, str) else "the stream"


def open_file(path: str | os.PathLike[str]) -> BinaryIO:
    """Opens `path` for reading, or raises an `AudioError` that names it and the cause."""
    name = os.fspath(path)
    try:
        status = os.stat(name)  # noqa: PTH116 - pathlib would take an empty name for the current folder
        if stat.S_ISDIR(status.st_mode):
            raise AudioError(f"{name} is a folder, not an audio file")
        if stat.S_ISREG(status.st_mode) and status.st_size == 0:
            raise AudioError(f"{name} is empty")
        return open(name, "rb")  # noqa: PTH123
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise AudioError(f"{name} does not exist") from None
    except OSError as error:
        raise AudioError(f"{name} cannot be read: {error.strerror}") from None


class Decoder:
    """An open file: its `tags`, and its audio through `blocks`. Use it in a `with` statement."""

    def __init__(self, source: Source) -> None:
        self.name = source_name(source)
        with ExitStack() as stack:
            file = stack.enter_context(open_file(source)) if isinstance(source, str | os.PathLike) else source
            if _must_be_spooled(file):
                piped, file = file, cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                shutil.copyfileobj(piped, file)
                file.seek(0)
            try:
                container = av.open(_Nameless(file), "r", container_options=dict(_OPTIONS), metadata_errors="replace")
            except av.FFmpegError:
                raise self._no_audio() from None
            except OSError as error:
                raise AudioError(f"{self.name} cannot be read: {error.strerror}") from None
            self._container = stack.enter_context(container)
            # Phones put a spatial track that FFmpeg cannot decode beside the ordinary one.
            streams = [stream for stream in container.streams.audio if stream.codec_context is not None]
            if not streams:
                raise self._no_audio()
            self._stream = streams[0]
            self._stream.codec_context.thread_count = 1
            self._close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def metadata(self) -> dict[str, str]:
        """Every tag that has a value, by its name in lower case."""
        both = (*self._stream.metadata.items(), *self._container.metadata.items())
        return {key.lower(): value.strip() for key, value in both if value.strip()}

    @property
    def tags(self) -> Tags:
        found = self.metadata
        return Tags(found.get("title"), found.get("artist") or found.get("author") or found.get("album_artist"))

    @property
    def seconds(self) -> float | None:
        """The length that the file claims, if it claims one."""
        duration = self._container.duration
        return duration / av.time_base if duration and duration > 0 else None

    @property
    def codec(self) -> str:
        """FFmpeg's name for it."""
        return self._stream.codec_context.name

    @property
    def codec_config(self) -> bytes:
        """What the container holds to set up a decoder, if anything."""
        return self._stream.codec_context.extradata or b""

    @property
    def channels(self) -> int:
        return self._stream.codec_context.channels

    def packets(self) -> Iterator["av.Packet[Any]"]:
        """The audio undecoded. Unlike `frames`, it passes over no damage. This uses up the file."""
        try:
            yield from (packet for packet in self._container.demux(self._stream) if packet.size)
        except (av.FFmpegError, OSError) as error:
            raise AudioError(f"{self.name} cannot be read: {error.strerror}") from None
        except IndexError:
            return  # as in `frames`

    def blocks(self, *, start: float = 0.0, duration: float | None = None) -> Iterator[Samples]:
        """Yields the audio from `start` for `duration` (seconds), a few seconds at a time."""
        first = round(start * SAMPLE_RATE)
        stop = None if duration is None else first + max(round(duration * SAMPLE_RATE), 1)
        position = 0
        for block in self._resampled():
            wanted = block[max(first - position, 0) : None if stop is None else stop - position]
            position += len(block)
            if len(wanted):
                yield wanted
            if stop is not None and position >= stop:
                return
        if position == 0:
            raise self._no_audio()
        if position <= first:
            raise AudioError(f"{self.name} ends at {position / SAMPLE_RATE:.1f} s, before {start:g} s")

    def count_seconds(self, *, enough: float = np.inf) -> float:
        """Adds up the packets' lengths without decoding, since a header may guess. This uses up the file."""
        ticks, tick_seconds = 0, float(self._stream.time_base or 0)
        with suppress(av.FFmpegError, IndexError, OSError):  # decoding will report the damage, or pass it
            for packet in self._container.demux(self._stream):
                ticks += packet.duration or 0
                if ticks * tick_seconds > enough:
                    break
        return ticks * tick_seconds

    def _no_audio(self) -> AudioError:
        return AudioError(f"{self.name} has no audio in it")

    def _resampled(self) -> Iterator[Samples]:
        for (rate, *_), frames in groupby(self.frames(), key=_shape):
            resampler = soxr.ResampleStream(rate, SAMPLE_RATE, 1, quality="MQ")
            for frame in _gathered(frames):
                yield resampler.resample_chunk(to_mono(_floats(frame)))
            yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

    def frames(self) -> Iterator[av.AudioFrame]:
        """The audio as the file holds it, less any damaged packets."""
        damaged = 0
        while damaged < _MOST_DAMAGED_PACKETS_IN_A_ROW:
            try:
                for packet in self._container.demux(self._stream):
                    yield from packet.decode()
                    damaged = 0
            except av.FFmpegError:
                damaged += 1
            except IndexError:
                return  # PyAV, flushing a stream that appeared midway; all the audio has been read
            except OSError as error:
                raise AudioError(f"{self.name} cannot be read: {error.strerror}") from None
            else:
                return


@dataclass(frozen=True)
class Excerpt:
    """A stretch (seconds) of a source that can be read again. An open file's audio begins at byte `position`."""

    source: Source
    start: float = 0.0
    duration: float | None = None
    position: int = 0

    @classmethod
    def of(cls, source: Source, start: float = 0.0, duration: float | None = None) -> Self | None:
        """None for a pipe, which gives its bytes only once. Call it before an open file is read."""
        if isinstance(source, str | os.PathLike):
            return cls(source, start, duration) if os.path.isfile(source) else None  # noqa: PTH113 - it never raises
        return cls(source, start, duration, source.tell()) if source.seekable() else None

    def opened(self) -> Decoder:
        if not isinstance(self.source, str | os.PathLike):
            self.source.seek(self.position)
        return Decoder(self.source)


def _must_be_spooled(file: BinaryIO) -> bool:
    """MP4 and CAF files may keep their index at the end, where a pipe cannot go and come back."""
    head = file.peek(8) if not file.seekable() and hasattr(file, "peek") else b""
    return b"ftyp" in head[4:8] or head.startswith(b"caff")


def _shape(frame: av.AudioFrame) -> tuple[int, str, str]:
    return frame.sample_rate, frame.format.name, frame.layout.name


def _gathered(frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Joins a codec's small frames inside FFmpeg: converting each to NumPy costs more than decoding it."""
    fifo = av.AudioFifo()
    for frame in frames:
        frame.pts, frame.time_base = None, Fraction(1)
        fifo.write(frame)
        if fifo.samples >= _BLOCK_SAMPLES and (block := fifo.read()):
            yield block
    if block := fifo.read():
        yield block


def _floats(frame: av.AudioFrame) -> Samples:
    """The frame as (channels, samples), with full scale at 1."""
    name = frame.format.packed.name
    kind = np.dtype({"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}[name])
    count, channels = frame.samples, frame.layout.nb_channels
    if frame.format.is_planar:
        planes: list[Any] = [av.audio.plane.AudioPlane(frame, index) for index in range(channels)]
        values = np.stack([np.frombuffer(plane, kind, count) for plane in planes])
    else:
        values = np.frombuffer(cast(Any, frame.planes[0]), kind, count * channels).reshape(count, channels).T
    floats = values.astype(np.float32, copy=False)
    if kind.kind == "f":
        return floats
    return np.asarray((floats - 128 if kind.kind == "u" else floats) * np.float32(2.0 ** (1 - 8 * kind.itemsize)))


def load(source: Source, *, start: float = 0.0, duration: float | None = None, most_seconds: float = np.inf) -> Samples:
    """Decodes `source` into memory, refusing it as soon as it runs past `most_seconds`."""
    blocks, count = [], 0
    with Decoder(source) as decoder:
        for block in decoder.blocks(start=start, duration=duration):
            blocks.append(block)
            count += len(block)
            if count > most_seconds * SAMPLE_RATE:
                raise too_long(decoder.name, most_seconds)
    return np.concatenate(blocks)


def too_long(name: str, most_seconds: float) -> AudioError:
    return AudioError(f"{name} is longer than {most_seconds / 60:g} minutes: give a start and a duration")
