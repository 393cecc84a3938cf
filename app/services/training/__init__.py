"""Trains a substation's models, and scores them in backtests and on the forecasts that were issued."""
