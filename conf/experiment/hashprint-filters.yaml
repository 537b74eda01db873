# @package _global_
task:
  _target_: train.hashprint_filters.learn_filters
  output: ${output}
  music: null # a folder; null fetches Debian's music
  context_frames: 8 # 0.37 s
  bits: 64
