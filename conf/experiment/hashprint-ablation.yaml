# @package _global_
# Any variants of the hashprint system, beside its default: 'task.variants=[{shifts: 2}, {bits: 32, downsample: 2}]'
task:
  _target_: train.hashprint_ablations.sweep.sweep
  variants: [] # each holds fields of sweep.Variant, and options of the system
  data: ../shared/data # the folder of the sets
  sets: [live, stage]
  distractors: null # the folder that benchmarks/distractors.py wrote
  music: null # a folder to learn filters from; null fetches Debian's music
  seed: ${seed}
  cache: ${cache}/hashprint
  folder: ${folder}
