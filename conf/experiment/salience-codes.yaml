# @package _global_
defaults:
  - /data: salience

task:
  _target_: train.salience.codes.learn_codes
  data: ${data}
  network: ${output}/salience.onnx
  passages: 120
  output: ${output}
