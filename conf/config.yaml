# python -m train experiment=NAME
# An experiment file starts with `# @package _global_` and sets `task._target_` to a function. The other
# keys under `task` are its arguments. It adds groups with `defaults: [/data: NAME, /model: NAME]`.
defaults:
  - _self_
  - trainer: cpu
  - experiment: ???

name: ${hydra:runtime.choices.experiment}
seed: 0
output: checkpoints # exported weights
material: ../shared/data/training # POP909, impulse responses and noise
cache: outputs/cache # prepared data, shared between experiments
folder: outputs/${name} # logs, and the checkpoint that a run resumes from

hydra:
  run:
    dir: ${folder}
  job:
    chdir: false
