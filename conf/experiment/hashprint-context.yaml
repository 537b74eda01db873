# @package _global_
# Filters of 0.05 to 0.74 s. The row for 8 frames, the default, shows what learning from less music changes.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {context_frames: 1}
    - {context_frames: 4}
    - {context_frames: 8}
    - {context_frames: 16}
