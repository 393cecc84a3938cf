"""Thinning old weather forecasts, so that they grow no faster than the load history."""

import numpy as np

from app.domain.time import DAY, EARLIEST
from app.domain.weather import VARIABLES
from app.services.context import Context
from app.store import weather

KEPT_WHOLE = 7 * DAY


def thin(context: Context, key: int) -> None:
    """An older hour keeps three forecasts of each variable: the first, the last from a day ahead, and the last."""
    with context.database.read() as connection:
        old = weather.forecasts_between(connection, key, EARLIEST, context.clock() - KEPT_WHOLE)
    issued = old.issued_at
    merits = issued.max(initial=0) - issued, np.where(issued <= old.time - DAY, issued, -1), issued
    surplus = np.ones(len(old), dtype=bool)
    for column in range(len(VARIABLES)):
        for merit in merits:
            surplus[old.best(column, merit)] = False
    if surplus.any():
        with context.database.write() as connection:
            weather.delete(connection, key, old[surplus])
