"""The salience network: its material, model and training."""
