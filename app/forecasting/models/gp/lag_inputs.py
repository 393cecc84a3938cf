"""Defines the inputs of the two lag GPs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.domain.arrays import Matrix, Vector
from app.forecasting.inputs.calendar import SATURDAY, SUNDAY
from app.forecasting.models.covariates import Covariates
from app.forecasting.models.gp.features import columns, delay, fourier, smooth

REACH = 170
"""The longest lag, in hours."""

CHANGE_GAIN = 3
"""An hour's change is about a third of the load's own spread. This brings both to one size."""

Inputs = dict[str, Vector]


@dataclass(frozen=True)
class ExogenousInputs:
    """Everything but past load that a lag GP predicts from: the Covariates, and what the additive GP makes of them."""

    covariates: Covariates
    effects: Matrix
    """The effect of each part, according to the additive GP."""
    age: Vector
    """Years until the end of the training, so that recent hours resemble the present more."""

    def __getitem__(self, hours: slice) -> "ExogenousInputs":
        return ExogenousInputs(self.covariates[hours], self.effects[hours], self.age[hours])

    @cached_property
    def shared_inputs(self) -> Inputs:
        days, weather = self.covariates.calendar, self.covariates.weather
        off = days.day_off.astype(float)
        waves = columns(fourier(days.season, 1), fourier(days.hour / 24, 1)).T
        inputs = dict(zip(("season sine", "season cosine", "hour sine", "hour cosine"), waves, strict=True))
        inputs |= {"day off": off, "day off yesterday": delay(off, 24), "holiday": days.holiday}
        inputs |= {"sunday": days.day_type == SUNDAY, "friday": days.day_type == SATURDAY - 1}
        moisture = "humidity" if "humidity" in weather else "dew_point"
        for name in ("temperature", "irradiance", "wind_speed", moisture):
            if (x := weather.get(name)) is not None:
                inputs |= {name: x, f"{name} change": (1 if name == moisture else 2) * CHANGE_GAIN * (x - delay(x, 1))}
                inputs[f"{name} less yesterday's"] = (1 if name == moisture else 2) * (x - delay(x, 24))
        if (x := weather.get("temperature")) is not None:
            felt = smooth(x, 4)
            inputs |= {"temperature, 4 h": felt, "temperature, 4 h, less yesterday's": 2 * (felt - delay(felt, 24))}
            inputs |= {"temperature, 24 h": smooth(x, 24), "earlier warming": CHANGE_GAIN * (delay(x, 1) - delay(x, 3))}
        if (x := weather.get("irradiance")) is not None:
            inputs["earlier brightening"] = CHANGE_GAIN * (delay(x, 1) - delay(x, 2))
        if (x := weather.get("wind_speed")) is not None:
            inputs |= {f"wind_speed, {hours} h": smooth(x, hours) for hours in (1.5, 8)}
        return inputs


def _next_hour_inputs(exogenous: ExogenousInputs) -> Inputs:
    days, pattern = exogenous.covariates.calendar, exogenous.effects.sum(axis=1)
    half_yearly = fourier(days.season, 2)
    return {
        "recency": 1 - 2 * exogenous.age,
        "half-year sine": half_yearly[:, 2],
        "half-year cosine": half_yearly[:, 3],
        "saturday": (days.day_type == SATURDAY).astype(float),
        "monday": (days.day_type == 0).astype(float),
        "year's end": days.year_end.astype(float),
        "change of the pattern": CHANGE_GAIN * (pattern - delay(pattern, 1)),
        "weather's effect": pattern - exogenous.effects[:, 0],
    }


def _day_ahead_inputs(exogenous: ExogenousInputs) -> Inputs:
    def less_the_weeks(x: Vector) -> Vector:
        departure: Vector = x - np.mean([delay(x, 24 * day) for day in range(1, 8)], axis=0)
        return departure

    pattern, weather = exogenous.effects.sum(axis=1), exogenous.effects[:, 1:].sum(axis=1)
    felt = [name for name in ("temperature", "irradiance", "wind_speed") if name in exogenous.covariates.weather]
    return {f"{name} less the week's": less_the_weeks(exogenous.covariates.weather[name]) for name in felt} | {
        "pattern less the week's": 2 * less_the_weeks(pattern),
        "weather's effect less yesterday's": 2 * (weather - delay(weather, 24)),
    }


def _lag(hours: int) -> Vector:
    """Weights on the last REACH hours, oldest first, that pick the load so many hours back."""
    weights: Vector = (np.arange(REACH, 0, -1) == hours).astype(float)
    return weights


def _change(hours: int) -> Vector:
    return CHANGE_GAIN * (_lag(hours) - _lag(hours + 1))


def _mean(pick: Callable[[int], Vector], lags: range = range(24, 169, 24)) -> Vector:
    mean: Vector = np.mean([pick(hours) for hours in lags], axis=0)
    return mean


def _fading_from(hours: int, half_life: float) -> Vector:
    weights = np.sum([0.5 ** (back / half_life) * _lag(hours + back) for back in range(REACH - hours)], axis=0)
    fading: Vector = weights / weights.sum()
    return fading


@dataclass(frozen=True)
class Recipe:
    """A GP predicts the load less a base. That base, and its inputs from past load, are weighted sums of past hours."""

    base: Vector
    trust: float
    """The share of the pattern's own departure from the base that is added to the base."""
    lags: dict[str, Vector]
    residual_lags: dict[str, Vector]
    """Further lags, which are taken of the load minus the additive GP's pattern."""
    own_inputs: Callable[[ExogenousInputs], Inputs]

    @cached_property
    def filters(self) -> Matrix:
        return columns(self.base, *self.lags.values(), *self.residual_lags.values())

    def lagged(self, z: Vector) -> Matrix:
        """The base and the inputs from past load, for each hour after the first REACH."""
        return np.ascontiguousarray(sliding_window_view(z, REACH)) @ self.filters

    def expected(self, pattern: Vector) -> Matrix:
        """Returns what to subtract from `lagged`, so that the base follows the pattern and residual lags omit it."""
        lagged = self.lagged(pattern)
        lagged[:-1, 0] = self.trust * (lagged[:-1, 0] - pattern[REACH:])
        lagged[:, 1 : -len(self.residual_lags)] = 0
        return lagged

    def outside(self, exogenous: ExogenousInputs) -> Inputs:
        return exogenous.shared_inputs | self.own_inputs(exogenous)


_WEEK = _mean(_lag)

RECIPES = {
    "next hour": Recipe(
        base=_lag(1),
        trust=0.5,
        lags={
            "load": _lag(1),
            **{f"change {hours} h ago": _change(hours) for hours in (1, 2, 3, 23, 24, 25, 48, 168)},
            "usual change": _mean(_change),
            "load less yesterday's": _lag(1) - _lag(25),
            "load less last week's": _lag(1) - _lag(169),
            "load less its usual": 2 * (_lag(1) - _mean(_lag, range(25, 170, 24))),
            "day's mean less load": _mean(_lag, range(1, 25)) - _lag(1),
        },
        residual_lags={
            "residual": _lag(1),
            "residual's change": _change(1),
            "residual's change yesterday": _change(24),
            "residual's usual change": 2 * _mean(_change),
            "residual less the day's": 2 * (_lag(1) - _fading_from(1, 24)),
            "usual residual less the last": 2 * (_mean(_lag) - _lag(1)),
        },
        own_inputs=_next_hour_inputs,
    ),
    "day ahead": Recipe(
        base=_WEEK,
        trust=0,
        lags={
            "usual load": _WEEK,
            **{f"departure {hours} h ago": 2 * (_lag(hours) - _WEEK) for hours in (24, 48, 72, 168)},
            "departure of yesterday's level": 2 * (_fading_from(24, 8) - _WEEK),
            "departure of the week's level": 2 * (_mean(_lag, range(24, 169)) - _WEEK),
            "change 24 h ago": 2 * (_lag(25) - _lag(24)),
            "change 47 h ago": 2 * (_lag(47) - _lag(48)),
        },
        residual_lags={
            "residual yesterday, less the usual": 2 * (_lag(24) - _WEEK),
            "yesterday's residual level, less the usual": 2 * (_fading_from(24, 8) - _WEEK),
            "usual residual": _WEEK,
        },
        own_inputs=_day_ahead_inputs,
    ),
}
