# python -m train.evaluate -m system=qmax,csm-cnn data=covers,clips
# A system's settings go under its options: +system.options.aligner.method=dtw
defaults:
  - system: auto
  - _self_

data: ??? # a manifest or folder, or the name of a .csv file in `sets`
sets: ../shared/data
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
