"""Adds substations up to a group: their `load`, their forecasts in `summing`, and their `peaks`.

`pooling` learns how far their errors cancel, which sets the width of the group's interval.
"""
