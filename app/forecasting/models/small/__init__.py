"""The small GP, which forecasts from a few days of load. Others use `model.SmallGP` and `regression`."""
