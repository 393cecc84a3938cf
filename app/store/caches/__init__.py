"""Keeps fitted models and unstored forecasts near at hand, in memory or in files."""
