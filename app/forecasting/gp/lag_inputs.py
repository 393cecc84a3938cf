"""What the two lag GPs predict from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.forecasting.calendar import SATURDAY, SUNDAY
from app.forecasting.gp.conditions import Conditions
from app.forecasting.gp.features import columns, delay, fourier, smooth

REACH = 170
"""The longest lag, in hours."""

CHANGE_GAIN = 3
"""An hour's change is about a third of the load's own spread. This brings both to one size."""


def _lag(hours: int) -> Vector:
    """Weights on the last REACH hours, oldest first, that pick the load so many hours back."""
    weights: Vector = np.eye(REACH)[-hours]
    return weights


def _change(hours: int) -> Vector:
    return CHANGE_GAIN * (_lag(hours) - _lag(hours + 1))


def _daily_mean(pick: Callable[[int], Vector]) -> Vector:
    mean: Vector = np.mean([pick(24 * days) for days in range(1, 8)], axis=0)
    return mean


def _fading_from(hours: int, half_life: float) -> Vector:
    weights = np.sum([0.5 ** (back / half_life) * _lag(hours + back) for back in range(REACH - hours)], axis=0)
    fading: Vector = weights / weights.sum()
    return fading


@dataclass(frozen=True)
class Recipe:
    """A GP predicts the load less a base. That base, and its inputs from past load, are weighted sums of past hours."""

    base: Vector
    lags: dict[str, Vector]
    weather_departures: bool

    @property
    def filters(self) -> Matrix:
        return columns(self.base, *self.lags.values())

    def outside(self, conditions: Conditions) -> dict[str, Vector]:
        """The inputs from calendar and weather."""
        days = conditions.calendar
        off = days.day_off.astype(float)
        waves = columns(fourier(days.season, 1), fourier(days.hour / 24, 1)).T
        inputs = dict(zip(("season sine", "season cosine", "hour sine", "hour cosine"), waves, strict=True))
        inputs |= {"day off": off, "day off yesterday": delay(off, 24), "holiday": days.holiday}
        inputs |= {"sunday": days.day_type == SUNDAY, "friday": days.day_type == SATURDAY - 1}
        for name in ("temperature", "irradiance", "wind_speed"):
            if (x := conditions.weather.get(name)) is None:
                continue
            inputs |= {name: x, f"{name} change": 2 * CHANGE_GAIN * (x - delay(x, 1))}
            inputs[f"{name} less yesterday's"] = 2 * (x - delay(x, 24))
            if self.weather_departures:
                inputs[f"{name} less the week's"] = x - np.mean([delay(x, 24 * day) for day in range(1, 8)], axis=0)
        if (x := conditions.weather.get("temperature")) is not None:
            inputs |= {f"temperature, {hours} h": smooth(x, hours) for hours in (4, 24)}
        if (x := conditions.weather.get("humidity", conditions.weather.get("dew_point"))) is not None:
            inputs["moisture"] = x
        return inputs


_WEEK = _daily_mean(_lag)

RECIPES = {
    "next hour": Recipe(
        base=_lag(1),
        lags={
            "load": _lag(1),
            **{f"change {hours} h ago": _change(hours) for hours in (1, 2, 24, 48, 168)},
            "usual change": _daily_mean(_change),
            "load less yesterday's": _lag(1) - _lag(25),
            "load less last week's": _lag(1) - _lag(169),
        },
        weather_departures=False,
    ),
    "day ahead": Recipe(
        base=_WEEK,
        lags={
            "usual load": _WEEK,
            **{f"departure {hours} h ago": 2 * (_lag(hours) - _WEEK) for hours in (24, 48, 168)},
            "departure of yesterday's level": 2 * (_fading_from(24, 8) - _WEEK),
            "change 24 h ago": 2 * (_lag(25) - _lag(24)),
        },
        weather_departures=True,
    ),
}
