import numpy as np

from samesong.audio.samples import SAMPLE_RATE
from samesong.auto.cascade import Auto
from samesong.auto.versions.encoder import SalienceEncoder
from samesong.auto.versions.rivals import repeated_songs, surroundings
from samesong.features.pieces import Piece
from samesong.search.collection import in_memory
from samesong.search.query import Query


def test_a_version_in_another_key_repeats_its_song_and_another_song_does_not(play):
    encoder, played = SalienceEncoder(), [(0, 0, 0), (1, 0, 0), (0, 2, 3), (2, 0, 0), (1, 1, -2)]
    stored = [encoder.as_stored(Piece(play(song, band=band, semitones=key))) for song, band, key in played]
    around = [surroundings(encoder, each, 100, -key) for each, (*_, key) in zip(stored, played, strict=True)]
    repeats = repeated_songs({track: each.copy for track, each in enumerate([*around, around[3]])}, 10)
    assert {track: each.of for track, each in repeats.items()} == {2: 0, 4: 1, 5: 3}
    assert repeats[5].independence < 0.01 and repeats[2].independence > 0.05


def test_two_dozen_versions_of_a_song_do_not_hide_it(play):
    system = Auto(recordings=False)
    tracks = [play(0, band=band, semitones=band % 5 - 2) for band in range(24)] + [play(1), play(2)]
    with in_memory(system.encoders(), tracks) as collection:
        for samples in (play(0, band=30, start=9, seconds=8), play(0, band=30)):
            query = Query.of(samples + np.random.default_rng(0).normal(0, samples.std(), len(samples)).astype("f4"))
            many, one = (query.search(system, each)[0] for each in (collection, collection.without(range(2, 25))))
            assert many.accepted and many.track <= 24 and many.score > one.score - 1, len(samples) / SAMPLE_RATE
