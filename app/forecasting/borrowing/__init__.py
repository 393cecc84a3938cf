"""Forecasts a new substation from the established ones that it resembles, which are its lenders."""
