# @package _global_
# The paper's ConvNet-1.
defaults:
  - csm-cnn
  - override /model: convnet1
  - _self_

output: ${folder} # only the winner goes into the package
task:
  learning_rate: 1e-3
data:
  frames: [486] # 180 s
  batch_size: 16
  batches_per_epoch: 200
  validation_works: 16
trainer:
  max_epochs: 2
