# Your own covers: data.sources.covers.manifest=FILE_OR_FOLDER
defaults:
  - batches
  - _self_

sources:
  covers:
    _target_: train.covers.sources.LabelledCovers
    manifest: ???
