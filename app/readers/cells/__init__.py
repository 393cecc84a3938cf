"""This package turns the text of cells into numbers, dates, units and time zones."""
