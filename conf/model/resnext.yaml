_target_: train.covers.networks.ResNeXt
