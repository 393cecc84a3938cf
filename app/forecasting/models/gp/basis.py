"""The basis functions of the additive GP. Each group is one kernel, with a prior variance of its own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.domain.arrays import Integers, Matrix, Vector
from app.forecasting.inputs.calendar import SATURDAY, Calendar
from app.forecasting.models.covariates import LEVELS, Covariates, WeatherStatistics
from app.forecasting.models.gp.features import columns, cross, delay, fourier, smooth
from app.forecasting.models.interface import PARTS

Groups = dict[str, Matrix]
Signals = dict[str, Vector]


@dataclass(frozen=True)
class Design:
    matrix: Matrix
    """The matrix has a row for each hour and a column for each basis function."""
    names: tuple[str, ...]
    """The names of the groups. Each starts with its part."""
    group: Integers
    """The index of each column's group."""
    noise_inputs: Matrix
    """What the size of the noise may depend on."""

    def energy(self) -> Matrix:
        """Returns a row for each group, with the sum of its squared basis functions at each hour."""
        groups = np.split(self.matrix, np.flatnonzero(np.diff(self.group)) + 1, axis=1)
        return np.array([np.einsum("ij,ij->i", group, group) for group in groups])

    def effects(self, weights: Vector, hours: slice = slice(None)) -> Matrix:
        """What each of PARTS adds to each hour."""
        part = np.array([PARTS.index(name.split(":")[0]) for name in self.names])[self.group]
        effects: Matrix = self.matrix[hours] @ (weights[:, None] * np.eye(len(PARTS))[part]).astype(np.float32)
        return effects


def design_of(
    scenarios: list[tuple[Covariates, slice]], statistics: dict[str, WeatherStatistics], summer_time: bool
) -> Design:
    """The rows for those hours of each scenario, one scenario after another. They share a calendar.

    `summer_time` is the clock that counts as normal. It must be one that the training saw.
    """
    whole = scenarios[0][0].calendar
    calendar = whole[np.concatenate([np.arange(len(whole))[hours] for _, hours in scenarios])]
    each = [(_signals(covariates.weather), hours) for covariates, hours in scenarios]
    signals = {name: np.concatenate([x[name][hours] for x, hours in each], dtype=np.float32) for name in each[0][0]}

    basis = _Basis(calendar, signals, statistics)
    by_part = zip(PARTS, (basis.calendar(summer_time), basis.temperature(), basis.sun(), basis.wind()), strict=True)
    groups = {f"{part}: {name}": group for part, named in by_part for name, group in named.items()}
    sizes = [group.shape[1] for group in groups.values()]
    return Design(columns(*groups.values()), tuple(groups), np.repeat(range(len(groups)), sizes), basis.noise_inputs())


def _signals(weather: dict[str, Vector]) -> Signals:
    """Returns the weather, with smoothed and delayed copies for effects that lag, such as a building's warmth."""
    signals = dict(weather)
    if "temperature" in weather:
        signals |= {f"temperature {hours} h": smooth(weather["temperature"], hours) for hours in (1.5, 8, 24, 40)}
    if "irradiance" in weather:
        signals |= {"last sun": delay(weather["irradiance"], 1), "sun 5 h": smooth(weather["irradiance"], 5)}
    if "wind_speed" in weather:
        signals |= {f"wind {hours} h": smooth(weather["wind_speed"], hours) for hours in (0.5, 2.5, 12)}
    return signals


@lru_cache(maxsize=256)
def _hinges(quantiles: tuple[float, ...], count: int) -> tuple[Vector, float, Vector]:
    """Returns the hinges' knots, their softness, and each hinge's mean over the history."""
    knots = np.interp(np.linspace(0.03, 0.97, count), LEVELS, quantiles).astype(np.float32)
    softness = float(0.5 * (knots[-1] - knots[0]) / count + 1e-3) ** 2
    return knots, softness, np.sqrt(np.subtract.outer(quantiles, knots) ** 2 + softness).mean(axis=0, dtype=np.float32)


class _Basis:
    def __init__(self, calendar: Calendar, signals: Signals, statistics: dict[str, WeatherStatistics]) -> None:
        self.days, self.signals, self.statistics = calendar, signals, statistics
        self.off = calendar.day_off[:, None]
        self.daily_waves = columns(np.ones(len(calendar)), fourier(calendar.hour / 24, 4))
        self.yearly = fourier(calendar.season, 1)
        self._splines: dict[tuple[str, int], Matrix] = {}

    def daily(self, harmonics: int) -> Matrix:
        return self.daily_waves[:, 1 : 1 + 2 * harmonics]

    def level_and_daily(self, harmonics: int) -> Matrix:
        return self.daily_waves[:, : 1 + 2 * harmonics]

    def spline(self, variable: str, count: int, signal: str | None = None) -> Matrix:
        """A line plus soft hinges at the variable's quantiles, so that it extrapolates linearly."""
        if (key := (signal or variable, count)) not in self._splines:
            x, (knots, softness, usual) = (
                self.signals[key[0]],
                _hinges(tuple(self.statistics[variable].quantiles), count),
            )
            self._splines[key] = columns(x, np.sqrt((x[:, None] - knots) ** 2 + softness) - usual)
        return self._splines[key]

    def warmth(self, hours: float, count: int) -> Matrix:
        return self.spline("temperature", count, f"temperature {hours} h")

    def calendar(self, summer_time: bool) -> Groups:
        days = self.days
        hour = np.eye(24, dtype=np.float32)[days.hour]
        special = columns(
            days.holiday & ~days.weekend, days.after_holiday, days.before_holiday, days.year_end & ~days.day_off
        )
        from_the_lull = ((days.season + 0.5) % 1 - 0.5) * 365.25 + 1.5  # in days: industry winds down and starts slowly
        return {
            "hour": hour,
            "hour x day off": hour * self.off,
            "hour x saturday": hour * (days.day_type == SATURDAY)[:, None],
            "hour x weekday": cross(np.eye(7, dtype=np.float32)[days.day_type], self.level_and_daily(4)),
            "hour x holiday": cross(special, self.level_and_daily(3)),
            "turn of the year": columns(days.year_end, np.exp(-0.5 * np.minimum((from_the_lull / 6) ** 2, 30))),
            "hour x other clock": hour * (days.summer_time != summer_time)[:, None],
            "season": fourier(days.season, 4),
            "season x hour": cross(fourier(days.season, 2), hour),
            "season x day off": cross(self.yearly, self.level_and_daily(3)) * self.off,
        }

    def temperature(self) -> Groups:
        moisture = [name for name in ("humidity", "dew_point") if name in self.signals]
        groups: Groups = {name: self.spline(name, 2) for name in moisture}
        if "temperature" not in self.signals:
            return groups
        recent = self.warmth(1.5, 3)
        groups |= {f"{name} x temperature": cross(groups[name], self.warmth(1.5, 2)) for name in moisture}
        # Warming and drying air tell of sunshine, where that is not measured.
        by_season = columns(self.level_and_daily(0), self.yearly)
        groups |= {
            f"{name} x hour": cross(columns(self.signals[name]), cross(self.daily(3), by_season))
            for name in moisture[:1]
        }
        warming = columns(*(self.signals["temperature"] - self.signals[f"temperature {hours} h"] for hours in (1.5, 8)))
        return groups | {
            "warming x hour x season": cross(cross(warming, self.level_and_daily(3)), by_season),
            "now": self.spline("temperature", 5),
            "recent": self.warmth(1.5, 8),
            "recent x hour": cross(self.warmth(1.5, 4), self.daily(4)),
            "recent x day off": cross(recent, self.level_and_daily(2)) * self.off,
            "recent x season": cross(recent, self.yearly),
            "recent x 24 h": cross(recent, self.warmth(24, 2)),
            "8 h": self.warmth(8, 5),
            "8 h x hour": cross(self.warmth(8, 3), self.daily(3)),
            "40 h x hour": cross(self.warmth(40, 3), self.level_and_daily(2)),
        }

    def sunshine(self) -> Matrix:
        return columns(self.signals["irradiance"], np.sqrt(np.maximum(self.signals["irradiance"], 0)))

    def sun(self) -> Groups:
        groups = {}
        if "precipitation" in self.signals:
            groups["precipitation"] = cross(columns(np.tanh(self.signals["precipitation"])), self.level_and_daily(1))
        if "irradiance" not in self.signals:
            return groups
        sun = self.sunshine()
        if "temperature" in self.signals:
            groups["now x temperature"] = cross(sun, self.warmth(1.5, 2))
        return groups | {
            "curve": self.spline("irradiance", 4)[:, 1:],
            "last x hour": cross(columns(self.signals["last sun"]), self.daily(2)),
            "5 h x hour": cross(columns(self.signals["sun 5 h"]), self.daily(2)),
            "now": columns(sun, self.signals["last sun"]),
            "now x hour": cross(sun, self.daily(3)),
            "now x season": cross(sun, cross(self.yearly, self.level_and_daily(2))),
            "5 h": cross(columns(self.signals["sun 5 h"]), columns(self.level_and_daily(0), self.yearly)),
        }

    def wind(self) -> Groups:
        groups = {"pressure": self.spline("pressure", 2)} if "pressure" in self.signals else {}
        if "wind_speed" in self.signals:
            steps = np.interp(np.linspace(0.1, 0.9, 6), LEVELS, self.statistics["wind_speed"].quantiles)
            for name in ("wind_speed", "wind 0.5 h", "wind 2.5 h", "wind 12 h"):
                groups[name] = np.tanh((self.signals[name][:, None] - steps) / 0.6)  # turbines saturate
            groups["speed x hour"] = cross(np.tanh(columns(self.signals["wind 0.5 h"])), self.daily(2))
            if "temperature" in self.signals:
                groups["chill"] = cross(self.spline("wind_speed", 1), self.warmth(1.5, 2))
        return groups

    def noise_inputs(self) -> Matrix:
        inputs = [
            self.daily_waves,
            self.yearly,
            cross(self.daily(2), self.yearly),
            columns(self.days.holiday, self.off),
        ]
        if "temperature" in self.signals:
            inputs.append(self.warmth(1.5, 3)[:, [0, 2]])
        if "irradiance" in self.signals:
            inputs.append(self.sunshine())
        return columns(*inputs)
