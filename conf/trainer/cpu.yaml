# Arguments of lightning.Trainer. An experiment adds its own, such as max_epochs.
accelerator: cpu
devices: 1
precision: 32-true
max_epochs: 10
log_every_n_steps: 10
num_sanity_val_steps: 0
enable_progress_bar: true
