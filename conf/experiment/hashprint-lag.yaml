# @package _global_
# The time over which the difference is taken.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {encoder.lag_seconds: 0.1}
    - {encoder.lag_seconds: 0.4}
    - {encoder.lag_seconds: 2.0}
