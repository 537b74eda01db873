# @package _global_
# Shorter words.
defaults:
  - hashprint-ablation
  - _self_

task:
  variants:
    - {bits: 8}
    - {bits: 16}
    - {bits: 32}
