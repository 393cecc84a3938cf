"""Finds irradiance that does not follow the sun: light at night, or none by day.

The site's own observations say when it is light, and so do the model's climate and the sun's position. A history that
has always been stamped an hour or two off does a model no harm, so the position counts only if that history fits it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d

from app.domain.arrays import Integers, Vector
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.inputs.weather_faults.fault import Cause
from app.forecasting.inputs.weather_faults.trace import RECENT, Normal, Trace

Coordinates = tuple[float, float]
"""Latitude and longitude, in degrees."""

BRIGHTEST_SKY, USUAL_SKY = 1600, 400
"""The most and the usual irradiance in W/m² under a sun overhead. Bright clouds can add to the solar constant."""

OVER_THE_USUAL = 10
"""A clear sky can give this many times an hour's median over a gloomy month, when the days are also getting longer."""

TWILIGHT, NIGHT = 25, 8
"""Up to this many W/m² may be measured in an hour that is usually dark: near dawn or dusk, and far from both."""

DARK, DAYLIGHT, DARK_HOURS = 5, 60, 5
"""No cloud keeps the irradiance under the first value through this many hours that usually exceed the second."""

FAULTY_SHARE = 0.04
"""A day or an issue is faulty as a whole if two of its values and this share of them are impossible."""

FEWEST_DAYS = 5
"""An hour of the day needs this many observations before its median counts."""

STAMP_HOURS = 2
"""A value may be of the sun this many hours from its time: sources stamp either end of an hour, or interpolate."""

COARSE_HOURS = 3
"""A value in a series with longer steps than an hour may be the mean of this many hours before or after its time."""


@dataclass(frozen=True)
class Daylight:
    """What is known of the light in each hour from `start`."""

    start: Instant
    usual: Vector
    """This is 0 where nothing is known."""
    ceiling: Vector
    defies_the_sun: bool
    """Whether the usual light is impossible at the site's coordinates."""

    @classmethod
    def of(cls, trace: Trace, normal: Normal | None, coordinates: Coordinates | None) -> Self:
        start = int(trace.time.min()) // DAY * DAY - DAY
        middles = np.arange(start, trace.time.max() + DAY, HOUR) + HOUR // 2
        usual = normal.at(middles)[0] if normal else np.full(len(middles), np.nan)
        if np.isnan(usual).any():
            history = trace[: trace.observations] if trace.observations else trace[trace.on_top]
            usual = np.where(np.isnan(usual), _medians(history, start, len(middles)), usual)
        near, around = (maximum_filter1d(np.where(np.isnan(usual), np.inf, usual), hours) for hours in (3, 5))
        ceiling = np.minimum(OVER_THE_USUAL * near + TWILIGHT, OVER_THE_USUAL * around + NIGHT)
        if not coordinates:
            return cls(start, np.nan_to_num(usual), ceiling, defies_the_sun=False)
        height = sun_height(middles - HOUR // 2, coordinates)
        possible = BRIGHTEST_SKY * maximum_filter1d(height, 2 * STAMP_HOURS + 1) + TWILIGHT
        if np.mean(usual > possible) > FAULTY_SHARE / 2:
            return cls(start, np.nan_to_num(usual), ceiling, defies_the_sun=True)
        usual = np.where(np.isnan(usual), USUAL_SKY * (height + np.roll(height, -1)) / 2, usual)
        return cls(start, usual, np.minimum(ceiling, possible), defies_the_sun=False)

    def causes(self, trace: Trace) -> Integers:
        """Gives each row the cause SUN_AT_NIGHT, NO_SUN or NONE."""
        hour, step = (trace.time - self.start) // HOUR, np.abs(np.diff(trace.time, prepend=0, append=0))
        step = np.minimum(step[1:], step[:-1])
        ceiling = np.maximum(self.ceiling[hour], self.ceiling[hour + (trace.time % HOUR > 0)])
        if (step > HOUR).any():
            coarse = maximum_filter1d(self.ceiling, 2 * COARSE_HOURS + 1)[hour]
            ceiling = np.where(step <= HOUR, ceiling, np.where(step <= COARSE_HOURS * HOUR, coarse, np.inf))
        impossible, batches = trace.value > ceiling, trace.batches(DAY)
        share = batches.mean(impossible)
        impossible |= batches.rows((share >= FAULTY_SHARE) & (share * batches.sizes > 1.5))
        usual, dark = self.usual[hour], trace.value < DARK
        if (missed := dark & (usual > DAYLIGHT)).any():
            runs = trace.runs(dark)
            missed = runs.rows(runs.mean(missed) * runs.hours >= DARK_HOURS) & (usual > DARK)
        return np.where(impossible, Cause.SUN_AT_NIGHT, missed * Cause.NO_SUN)

    def hours_late(self, trace: Trace) -> int | None:
        """How far these values lag the usual day, if they have nights of their own."""
        if np.mean(trace.value < TWILIGHT) < 1 / 6:
            return None
        turn = np.exp(2j * np.pi * (trace.time % DAY) / DAY)
        usual = self.usual[(trace.time - self.start) // HOUR]
        return round(float(np.angle((trace.value @ turn) * np.conj(usual @ turn))) / (2 * np.pi) * 24) or None


def sun_height(time: Integers, coordinates: Coordinates) -> Vector:
    """The sine of the sun's elevation, or 0 at night. It is within a degree (Duffie and Beckman, chapter 1)."""
    latitude, longitude = np.radians(coordinates)
    year = 2 * np.pi * (time / DAY - 79) / 365.2422  # from the March equinox
    declination = np.arcsin(np.sin(np.radians(23.44)) * np.sin(year + 0.0334 * (np.sin(year + 1.34) - 0.97)))
    minutes_ahead = 9.87 * np.sin(2 * year) - 7.53 * np.cos(year) - 1.5 * np.sin(year)
    angle = 2 * np.pi * ((time + 60 * minutes_ahead) % DAY / DAY - 0.5) + longitude
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    heights: Vector = np.maximum(height, 0)
    return heights


def _medians(observed: Trace, start: Instant, hours: int) -> Vector:
    """The median of each hour of the day, over spans of four weeks. The last one lasts two weeks longer."""
    span, hour = RECENT // HOUR, (observed.time - start) // HOUR
    spans = max(round((hour[-1] - hour[0]) / span), 1)
    first = int(hour[-1]) + 1 - spans * span
    table = np.full(spans * span, np.nan)
    table[hour[hour >= first] - first] = observed.value[hour >= first]
    days = np.sort(table.reshape(spans, -1, 24), axis=1)  # the gaps come last
    counts = np.isfinite(days).sum(axis=1)
    medians = np.take_along_axis(days, counts[:, None] // 2 % days.shape[1], axis=1)[:, 0]
    medians[counts < FEWEST_DAYS] = np.nan
    since = np.arange(hours) - first
    known = (since >= -span // 2) & (since < spans * span + span // 2)
    return np.where(known, medians[np.clip(since // span, 0, spans - 1), since % 24], np.nan)
