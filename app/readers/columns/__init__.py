"""This package finds the header of a sheet, and decides which columns hold the times and which the values."""
