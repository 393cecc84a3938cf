"""This package turns the bytes of a CSV file or an xlsx workbook into rows of text."""
