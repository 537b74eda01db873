# @package _global_
# Larger libraries: needs task.distractors. The last row searches every track, the one before it a shortlist.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {distractors: 100}
    - {distractors: 300}
    - {distractors: 1000}
    - {distractors: 1000, shortlist_above_tracks: 2000}
