# @package _global_
# The cover network that ships.
defaults:
  - /data: simulated
  - /model: diagonal
  - _self_

task:
  _target_: train.covers.module.train
  network: ${model}
  data: ${data}
  learning_rate: 4e-3
  weight_decay: 0.02
  trainer: ${trainer}
  folder: ${folder}
  weights: ${output}/${name}.onnx

trainer:
  max_epochs: 8
