# @package _global_
# Per-artist filters, on synthetic clips of Debian's music.
task:
  _target_: train.hashprint_ablations.composers.compare_filters
  composers:
    - {package: singularity-music, artist: Maxstack}
    - {package: supertux-data, artist: Wansti}
    - {package: wesnoth-1.16-music, artist: Mattias Westlund}
    - {package: hyperrogue-music, artist: NeonCorridor}
    - {package: drascula-music, artist: null} # one soundtrack, whose files name no composer
  clips: 56 # a composer
  clip_seconds: 6
  degradations:
    - stretch:0.9+audience:0
    - stretch:0.95+audience:0
    - stretch:1.05+audience:0
    - stretch:1.1+audience:0
  seed: ${seed}
  cache: ${cache}/hashprint
  folder: ${folder}
