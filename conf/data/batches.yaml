# What every source of cover pairs shares: the arguments of train.covers.data.CoverData.
cache: ${cache}
seed: ${seed}
frames: [64, 192, 256, 256, 320, 400]
strength: 1.0 # how far a simulated rearrangement strays; 0 leaves only the change of timing
batch_size: 16
batches_per_epoch: 250
validation_works: 32
workers: 0
