# @package _global_
defaults:
  - /data: salience
  - _self_

data:
  songs: 240

trainer:
  max_epochs: 20

task:
  _target_: train.salience.judge.train_judge
  module:
    _target_: train.salience.judge.JudgeModule
    network:
      _target_: train.salience.judge.ClipJudge
    learning_rate: 0.002
  data:
    _target_: train.salience.judge.JudgeData
    sounds: ${data}
    network: ${output}/salience.onnx
    rounds: 4 # the first is for validation
    pairs_per_round: 400
    cache: ${cache}/salience
  trainer: ${trainer}
  folder: ${folder}
  output: ${output}
