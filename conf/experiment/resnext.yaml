# @package _global_
# The paper's ResNeXt, briefly. Raise trainer.max_epochs on a GPU.
defaults:
  - csm-cnn
  - override /model: resnext
  - _self_

output: ${folder} # only the winner goes into the package
task:
  learning_rate: 5e-4
data:
  frames: [486] # 180 s
  batch_size: 8
  batches_per_epoch: 70
  validation_works: 16
trainer:
  max_epochs: 1
