# @package _global_
trainer:
  max_epochs: 60
  reload_dataloaders_every_n_epochs: 1

task:
  _target_: train.salience.module.train_salience
  module:
    _target_: train.salience.module.SalienceModule
    network:
      _target_: train.salience.network.SalienceNetwork
    front_end: fast # nnaudio runs on the training device, and is the one to use with trainer=gpu
    learning_rate: 0.006
    transcription_weight: 10
  data:
    _target_: train.salience.data.SalienceData
    cache: ${cache}/salience
    midi: ${material}/pop909
    noises: ${material}/noise
    rooms: ["${material}/responses/classroom.wav"]
    music: null # a folder; null fetches Debian's music
    songs: null # how many of the MIDI files; null is all
    validation_songs: 20
    music_share: 0.3
    pairs_per_batch: 12
    batches_per_epoch: 100
    seed: ${seed}
  trainer: ${trainer}
  folder: ${folder}
  output: ${output}
