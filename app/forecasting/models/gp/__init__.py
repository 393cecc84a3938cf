"""The default model: a blend of three Gaussian processes."""
