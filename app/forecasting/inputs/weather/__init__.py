"""Turns the stored weather into what a model sees: one corrected value for each hour, with its uncertainty."""
