# Covers simulated from unlabelled music. data.sources.music.folder=DIR uses your own.
defaults:
  - batches
  - _self_

sources:
  music:
    _target_: train.covers.sources.UnlabelledMusic
    folder: null # Debian's game music, fetched on first use
