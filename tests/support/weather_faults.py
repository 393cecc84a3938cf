"""Faults that weather feeds have. Each takes a random generator, times, sound values and an origin, and spoils a copy.

The times are hourly, and run from at least three days before the origin to at least a day after it. The values from the
origin on may be sent as a forecast, or as observations.
"""

import numpy as np

from tests.support.series import DAY, HOUR


def sunshine(times):
    """The irradiance of a summer at longitude 0, with clouds that come and go. The sun is up from 04:30 to 19:30."""
    days = np.asarray(times) / DAY
    height = np.maximum(np.cos(2 * np.pi * (days + 0.5 / 24 - 0.5)) + 0.4, 0) / 1.4
    return 850 * height**1.3 * (0.65 + 0.2 * np.sin(days / 0.7) + 0.15 * np.sin(days / 0.11))


def _around(rng, times, origin):
    """Marks a day or more that begins up to three days before the origin, and ends at it or never."""
    before = rng.choice([0, rng.integers(24, 73)])
    return (times >= origin - before * HOUR) & ((times < origin) | (before == 0 or rng.random() < 0.5))


def stuck_at_zero(rng, times, values, origin):
    return np.where(_around(rng, times, origin), 0, values)


def stuck_at_its_last_value(rng, times, values, origin):
    stuck = _around(rng, times, origin)
    return np.where(stuck, values[stuck][0], values)


def absurd_excursion(rng, times, values, origin):
    start = origin + rng.integers(-12, 20) * HOUR
    return np.where(
        (times >= start) & (times < start + rng.integers(1, 6) * HOUR), rng.choice([-63.5, -40, 60]), values
    )


def in_fahrenheit(rng, times, values, origin):
    """An upload refuses more than 62 °C, so only a cold site's °F get this far."""
    return np.where(_around(rng, times, origin), values * 1.8 + 32, values)


def converted_twice(rng, times, values, origin):
    return np.where(_around(rng, times, origin), (values - 32) / 1.8, values)


def running_mean(rng, times, values, origin):
    coming = times >= origin
    return np.where(coming, np.cumsum(values * coming) / np.maximum(np.cumsum(coming), 1), values)


def accumulated(rng, times, values, origin):
    """Each day's total so far, in J/cm², which is small enough to pass for W/m²."""
    total = np.cumsum(values) * 0.36
    return np.where(times >= origin, total - total[np.searchsorted(times, times // DAY * DAY)], values)


def shifted(rng, times, values, origin):
    return np.where(_around(rng, times, origin), np.roll(values, rng.choice([-1, 1]) * rng.integers(3, 12)), values)


def in_kilowatts(rng, times, values, origin):
    return np.where(_around(rng, times, origin), values / 1000, values)


WEATHER_FAULTS = {
    "temperature": (stuck_at_zero, stuck_at_its_last_value, absurd_excursion, in_fahrenheit, converted_twice),
    "irradiance": (stuck_at_zero, running_mean, accumulated, shifted, in_kilowatts),
}
