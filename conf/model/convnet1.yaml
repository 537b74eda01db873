_target_: train.covers.networks.ConvNet1
