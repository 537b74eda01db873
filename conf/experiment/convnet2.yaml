# @package _global_
# The paper's ConvNet-2, briefly. Raise trainer.max_epochs on a GPU.
defaults:
  - csm-cnn
  - override /model: convnet2
  - _self_

output: ${folder} # only the winner goes into the package
task:
  learning_rate: 2e-4
data:
  frames: [486] # 180 s
  batch_size: 16
  batches_per_epoch: 120
  validation_works: 16
trainer:
  max_epochs: 1
