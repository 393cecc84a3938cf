"""Invented substations. Every value is a function of its time alone, so the data can be continued from any moment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.domain.substation_settings import SubstationSettings
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.inputs.calendar import Place, calendar_of

PLACE = Place("Europe/London", "GB")
LATITUDE, LONGITUDE = 51.5, -1.0
YEAR = 365.25 * DAY
STEP_MINUTES = 15
HEATERS = ((5.5, 1.8), (18.5, 1.0), (22.25, 2.4))
"""The local hour at which a timer switches on each group of the town's water heaters, and the group's load in MW."""
HEATING_HOURS = 0.3
"""The heaters' thermostats cut out one by one, so a group's load decays with this time constant."""


def _wander(time: Integers, seed: int, shortest_hours: float, longest_hours: float) -> Vector:
    """Smooth noise of variance 1, as a sum of waves whose periods lie in that range."""
    random = np.random.default_rng(seed)
    periods = np.exp(random.uniform(np.log(shortest_hours), np.log(longest_hours), 24)) * HOUR
    waves: Vector = np.sin(2 * np.pi * (time[:, None] / periods + random.uniform(size=24))).sum(axis=1)
    return waves / 12**0.5


def weather_at(time: Integers, issued_at: Instant | None = None) -> dict[str, Vector]:
    """Returns the actual weather or, with `issued_at`, a forecast of it whose error grows with the lead."""
    doubt = 0 if issued_at is None else 0.1 + 0.12 * np.sqrt(np.maximum(time - issued_at, 0) / DAY)

    def anomaly(seed: int, shortest_hours: float) -> Vector:
        return _wander(time, seed, shortest_hours, 400) + doubt * _wander(time, seed + (issued_at or 0), 12, 100)

    summer = -np.cos(2 * np.pi * (time / YEAR + 0.028))
    noon_angle = 2 * np.pi * (time % DAY / DAY - 0.5) + np.radians(LONGITUDE)
    latitude, declination = np.radians(LATITUDE), np.radians(23.4) * summer
    elevation = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(noon_angle)
    clear = 0.6 + 0.4 * np.tanh(anomaly(1, 8))
    season = -7 * np.cos(2 * np.pi * (time / YEAR - 0.06))
    return {
        "temperature": 11 + season + (3 + summer) * clear * np.cos(noon_angle - 0.7) + 2.8 * anomaly(2, 40),
        "irradiance": 1000 * np.maximum(elevation, 0) ** 1.15 * clear,
        "wind_speed": 4.2 * np.exp(0.4 * anomaly(3, 15)),
    }


def _clock(time: Integers) -> tuple[Vector, Mask]:
    """The local hour of the day, and whether it is a day off."""
    hours = (time - time[0] // HOUR * HOUR) // HOUR
    calendar = calendar_of(PLACE, int(time[0]) // HOUR * HOUR, int(hours[-1]) + 1)[hours]
    return calendar.hour + time % HOUR / HOUR, calendar.day_off


def _bump(hour: Vector, centre: float | Vector, width: float) -> Vector:
    bump: Vector = np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)
    return bump


def _homes(time: Integers, seed: int) -> Vector:
    """Returns the load of homes, which is about 1 on a mild evening."""
    hour, off = _clock(time)
    weather = weather_at(time)
    awake = 0.25 * _bump(hour, 7.5 + 2 * off, 1.4) + 0.27 * _bump(hour, 13, 3.5) + 0.52 * _bump(hour, 18.7, 2.3)
    cold = np.logaddexp(0, 14 - weather_at(time - 2 * HOUR)["temperature"]) * (1 + weather["wind_speed"] / 25)
    usual = 0.4 + awake + 0.024 * cold * (0.6 + awake) - 0.00006 * weather["irradiance"]
    load: Vector = usual * (1 + 0.014 * _wander(time, seed, 6, 500) + 0.016 * _wander(time, seed + 1, 0.4, 5))
    return load


def _town(time: Integers) -> Vector:
    hour, _ = _clock(time)
    heaters = sum(size * np.exp(-((hour - start) % 24) / HEATING_HOURS) for start, size in HEATERS)
    load: Vector = 9 * _homes(time, 10) + heaters
    return load


def _industry(time: Integers) -> Vector:
    hour, off = _clock(time)
    shifts = np.tanh(2 * (hour - 6)) - 0.4 * np.tanh(2 * (hour - 15)) - 0.6 * np.tanh(2 * (hour - 22))
    working = np.where(off, 0.1, 1) * (shifts / 2 - 0.15 * _bump(hour, 12.5, 0.5))
    load: Vector = 1300 + 3400 * working * (1 + 0.04 * _wander(time, 20, 5, 300)) + 60 * _wander(time, 21, 0.4, 8)
    return load


def _solar(time: Integers) -> Vector:
    panels = weather_at(time)["irradiance"] / 1000 * (1 + 0.06 * _wander(time, 30, 0.4, 6))
    return 2.2 * _homes(time, 31) - 11 * panels


def _supply_point(time: Integers) -> Vector:
    return _town(time) + _industry(time) / 1000 + _solar(time)


@dataclass(frozen=True)
class Site:
    id: str
    name: str
    unit: str
    load_at: Callable[[Integers], Vector]
    headroom: float
    """The limit as a multiple of the current peak, so that there is something to watch in any season."""
    members: tuple["Site", ...] = ()

    def settings(self, load: Vector) -> SubstationSettings:
        return SubstationSettings.model_validate(
            {
                "name": self.name,
                "unit": self.unit,
                "timezone": PLACE.timezone,
                "country": PLACE.country,
                "latitude": LATITUDE,
                "longitude": LONGITUDE,
                "interval_minutes": STEP_MINUTES,
                "forecast_interval_minutes": STEP_MINUTES,
                "members": [member.id for member in self.members],
                "upper_limit": float(f"{self.headroom * load.max():.2g}"),
            }
        )


SITES = (
    Site("demo-town", "Synthetic town", "MW", _town, headroom=0.97),
    Site("demo-industry", "Synthetic industrial estate", "kW", _industry, headroom=1.1),
    Site("demo-solar", "Synthetic village with a solar park", "MW", _solar, headroom=1.4),
)
GROUP = Site("demo-supply", "Synthetic supply point", "MW", _supply_point, headroom=1.15, members=SITES)
