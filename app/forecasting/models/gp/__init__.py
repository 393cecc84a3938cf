"""The default model, `gp`, which blends three Gaussian processes."""
