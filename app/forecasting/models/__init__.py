"""The forecasting models: their one interface, their registry, their file format, and each kind of model."""
