"""Finds weather that the site cannot have had, and takes it out before any model sees it.

Others use `screening.screened`, and the faults that it reports. `stuck`, `leaps`, `sun` and `wind` each find one kind.
"""
