# @package _global_
# Random filters in place of learned ones, from three seeds.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {random_filters: 0}
    - {random_filters: 1}
    - {random_filters: 2}
