# @package _global_
# Subsequence DTW in place of cross-correlation.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {matcher: dtw}
    - {matcher: dtw, warp_penalty: 0.25}
    - {matcher: dtw, warp_penalty: 0.5}
