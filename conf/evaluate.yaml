# python -m train.evaluate -m system=qmax,csm-cnn data=covers,clips
# A system's settings go under its options: +system.options.aligner.method=dtw
# Any other manifest or folder: data.manifest=PATH
defaults:
  - system: auto
  - data: covers
  - _self_

sets: ../shared/data # the folder of the named sets
degrade: null # as `samesong evaluate --degrade`
left_out: true # ask each query again without its own work
seed: 0
table: outputs/evaluate/table.md

hydra:
  run:
    dir: outputs/evaluate
  sweep:
    dir: outputs/evaluate
  job:
    chdir: false
