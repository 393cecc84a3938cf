"""Measures how good forecasts are, by backtests and scores."""
