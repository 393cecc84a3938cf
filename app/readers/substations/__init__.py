"""This package reads a list of substations and their settings, from JSON, a CSV file or a workbook.

Others use `reading.read_substations`, the types in `rows`, and `cells`, which also says how a setting is exported.
"""
