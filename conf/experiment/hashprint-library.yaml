# @package _global_
# Larger libraries: needs task.distractors. The last row searches a shortlist, and the others every track.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {distractors: 100}
    - {distractors: 300}
    - {distractors: 1000}
    - {distractors: 1000, shortlist_above_tracks: 1000}
