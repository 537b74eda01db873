"""The cached training material: stretches of audio, each with the notes that sound in it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from samesong.audio.decoding import load
from samesong.audio.samples import SAMPLE_RATE, Samples
from samesong.errors import AudioError
from samesong.library.indexing.files import file_state
from train import material
from train.arranging import Part, read_song
from train.rendering import Band
from train.salience import teacher

LOWEST_MIDI, SEMITONES = 36, 60
LABEL_HOP_SAMPLES = 512
_MOST_FILES, _LEAST_SECONDS = 1500, 10  # all are held in memory: 5 GB


@dataclass(frozen=True, eq=False)
class Stem:
    audio: NDArray[np.int16]
    notes: NDArray[np.uint8]  # (frames, SEMITONES); frame `i` starts at sample `i * LABEL_HOP_SAMPLES`

    @classmethod
    def open(cls, path: Path) -> "Stem":
        # Read whole: thousands of memory maps would pass the limit on open files.
        return cls(*(np.load(f"{path}.{part}.npy") for part in ("audio", "notes")))


def is_saved(path: Path) -> bool:
    return Path(f"{path}.notes.npy").exists()


def save(path: Path, samples: Samples, notes: NDArray[np.float32]) -> None:
    """The notes are written last and renamed into place, so a stem that has them is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    np.save(f"{path}.audio.npy", (samples * (32000 / (np.abs(samples).max() + 1e-9))).astype(np.int16))
    np.save(f"{path}.partial.npy", (255 * notes.clip(0, 1)).astype(np.uint8))
    Path(f"{path}.partial.npy").replace(f"{path}.notes.npy")


def prepare_music(files: Sequence[Path], folder: Path, seconds: float) -> list[Path]:
    """The middle `seconds` of each file, labelled by the teacher. One that is short or unreadable is skipped."""
    files = files[:: len(files) // _MOST_FILES + 1]
    paths = []
    for file in files:
        try:
            paths.append(path := music_path(file, folder))
            if is_saved(path):
                continue
            if len(samples := load(file, duration=4 * seconds)) < _LEAST_SECONDS * SAMPLE_RATE:
                raise AudioError(f"{file} is shorter than {_LEAST_SECONDS} s")
        except AudioError as error:
            logging.getLogger(__name__).warning("skipped: %s", error)
            continue
        count = min(len(samples), int(seconds * SAMPLE_RATE)) // LABEL_HOP_SAMPLES * LABEL_HOP_SAMPLES
        samples = samples[(len(samples) - count) // 2 :][:count]
        notes = teacher.note_activations(samples)[:, LOWEST_MIDI - teacher.LOWEST_MIDI :][:, :SEMITONES]
        save(path, samples, notes.reshape(-1, LABEL_HOP_SAMPLES // teacher.HOP_SAMPLES, SEMITONES).mean(1))
    return [path for path in paths if is_saved(path)]


def music_path(file: Path, folder: Path) -> Path:
    """By its content, since many albums have a "CD1/01.flac"."""
    return folder / file_state(str(file)).sha256[:24]


def prepare_arrangements(midi_files: Sequence[Path], folder: Path, seconds: float) -> list[Path]:
    """One sung stretch of each song, as stems `backing0`, `backing1`, `lead0` and `lead1`.

    All share their timing and key, so either lead goes over either backing. A lead's notes are twice as
    wide as a backing's: every voice, then the tune alone.
    """
    band = None
    for seed, midi in enumerate(midi_files):
        if is_saved(folder / midi.stem / "lead1"):
            continue
        band, rng = band or Band(material.soundfonts()), np.random.default_rng(seed)
        tempo, melody = rng.uniform(0.95, 1.6), read_song(midi).melody
        starts = [note.start for note in melody if note.start + seconds * tempo < melody[-1].end] or [0.0]
        flats = rng.choice(3, p=[0.6, 0.25, 0.15])
        song = read_song(midi, start=rng.choice(starts) - 0.5, seconds=seconds, tempo=tempo, flats=flats)
        for version in range(2):
            backing = band.backing(song, rng, semitones=rng.normal(0, 0.08))
            save(folder / midi.stem / f"backing{version}", backing.samples, _roll(backing.parts, seconds))
            lead = band.lead(song, rng, semitones=rng.normal(0, 0.08))
            notes = np.hstack([_roll(lead.parts, seconds), _roll(lead.parts[:1], seconds)])
            save(folder / midi.stem / f"lead{version}", lead.samples, notes)
    return [folder / midi.stem for midi in midi_files]


def _roll(parts: Sequence[Part], seconds: float) -> NDArray[np.float32]:
    """A piano roll in which quieter parts count for less."""
    rate = SAMPLE_RATE / LABEL_HOP_SAMPLES
    roll = np.zeros((int(seconds * rate), SEMITONES), np.float32)
    loudest = max((part.decibels for part in parts), default=0)
    for part in parts:
        for note in part.notes:
            if 0 <= (row := int(note.midi) - LOWEST_MIDI) < SEMITONES:
                held = roll[round(note.start * rate) : round(note.end * rate) + 1, row]
                np.maximum(held, 10 ** ((part.decibels - loudest) / 50), out=held)
    return roll
