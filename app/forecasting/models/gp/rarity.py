"""Limits what the model learns from a rare input, such as a first holiday, a first clock change or the first rain.

A few hours of such an input look like strong evidence, but they are one event, and may coincide with anything.
"""

import numpy as np

from app.domain.arrays import Matrix, Vector

RARE_HOURS = 72
"""An input that has acted for this many hours is trusted by half. More would hold back a short history's weather."""


def hours_of_evidence(energy: Matrix) -> Vector:
    """Returns the effective number of hours in which each input acts: (Σe)² / Σe² (Kish's effective sample size).

    `energy` has a row for each input, which holds its squared size at each hour.
    """
    hours: Vector = energy.sum(axis=1, dtype=float) ** 2 / (np.square(energy, dtype=float).sum(axis=1) + 1e-12)
    return hours


def trust(hours: Vector) -> Vector:
    """Rises from 0 for an input that has never acted towards 1, and steeply, so that common ones are left alone."""
    return hours**2 / (hours**2 + RARE_HOURS**2)
