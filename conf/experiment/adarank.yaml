# @package _global_
# The weights that landmark-ellis gives its votes and its rescoring.
task:
  _target_: train.adarank.fit
  output: ${output}
  seed: ${seed}
  queries: 1200
  rounds: 50
  track_seconds: 45
  clip_seconds: 10
  snr_db: [-12, 3] # against babble
  paths: null # audio files, in place of Debian's music
