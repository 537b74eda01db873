_target_: train.covers.networks.DiagonalNet
