# @package _global_
# The paper's B, without rescoring and with it.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {downsample: 1, rescored: 0}
    - {downsample: 2, rescored: 0}
    - {downsample: 4, rescored: 0}
    - {downsample: 8, rescored: 0}
    - {downsample: 2}
    - {downsample: 8}
