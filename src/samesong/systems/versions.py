"""What the searches for a version share: which tracks to look at, and their outlines."""

from collections.abc import Sequence

import numpy as np

from samesong.features import salience
from samesong.features.salience import Floats
from samesong.matching.clips import KEYS
from samesong.matching.neighbours import best_offsets
from samesong.systems.protocol import Collection
from samesong.systems.salience_encoder import SalienceEncoder

_TEMPI = (0.84, 1.0, 1.19)
_MOST_STARTS = 24
_NEIGHBOURS = 100
_LONGEST_COUNTED_SECONDS = 600  # so that one long tape does not fill a shortlist


def track_outline(collection: Collection, encoder: SalienceEncoder, track: int) -> Floats:
    return collection.derived(encoder, track, "outline", lambda features: salience.outline(encoder.frames(features)))


def shortlist(outline: Floats, collection: Collection, encoder: SalienceEncoder, hours: float) -> Sequence[int]:
    """About `hours` of tracks, by the votes of the query's codes in every key and three tempi.

    A library of up to twice that length is searched whole, since the shortlist would save little.
    """
    tracks = collection.tracks(encoder)
    if collection.total_seconds() > 2 * 3600 * hours:
        hop = max(len(outline) // _MOST_STARTS, 1) | 1  # odd, so that the codes meet both phases of the index's
        entries = [
            (encoder.outline_codes(np.roll(outline, -key, 2), hop, tempo), tempo) for key in KEYS for tempo in _TEMPI
        ]
        codes = np.concatenate([codes for (codes, _), _ in entries])
        starts = np.concatenate([np.rint(starts * tempo).astype(int) for (_, starts), tempo in entries])
        variants = np.concatenate([np.full(len(starts), index) for index, ((_, starts), _) in enumerate(entries)])
        found, positions, distances = collection.nearest(encoder, codes, _NEIGHBOURS)
        width = 2 * max(len(outline) // 8, 3)
        voted = best_offsets(found, positions - starts[:, None], distances, variants, width=width, count=len(tracks))
        lengths = np.cumsum([min(collection.seconds(track), _LONGEST_COUNTED_SECONDS) for track, _ in voted])
        tracks = sorted(track for track, _ in voted[: np.searchsorted(lengths, 3600 * hours) + 1])
    return [track for track in tracks if collection.seconds(track) >= 1]
