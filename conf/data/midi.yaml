# POP909's songs, each rendered in several arrangements.
defaults:
  - batches
  - _self_

sources:
  midi:
    _target_: train.covers.sources.RenderedMidi
    folder: ${material}/pop909
    songs: 120
    versions: 2
    seconds: 150.0
    seed: 0
