"""The rules that raise alerts about a substation's limits, meter and jobs, and that give it a status."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from app.domain.job import Job
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, MINUTE, Instant, floor_hour, iso
from app.forecasting.distribution.extremes import EXTREMES_HOURS, Extreme
from app.services.alerts.breaches import ABSURD_MULTIPLE, Breach
from app.store.forecasts import Summary

Severity = Literal["critical", "warning"]
Status = Literal["critical", "warning", "degraded", "no_forecast", "ok"]

LIKELY, POSSIBLE = 0.5, 0.1
"""A limit alert is critical from the first probability of crossing the limit, and a warning from the second."""

METER_FAULTS = ("flatline", "outage", "spike")
WORDS = {"over_limit": ("exceed", "peak", "highest"), "under_limit": ("fall below", "trough", "lowest")}


@dataclass(frozen=True)
class Alert:
    substation_id: str | None
    code: str
    severity: Severity
    message: str
    probability: float | None = None
    timestamp: Instant | None = None

    @property
    def rank(self) -> tuple[int, bool, float]:
        """A sort key that puts the worst alert first. A measured overload comes before any that is only forecast."""
        return get_args(Severity).index(self.severity), self.code != "limit_exceeded", -(self.probability or 0)


@dataclass(frozen=True)
class SubstationStatus:
    substation: Substation
    forecast: Summary | None
    alerts: list[Alert]
    """The substation's alerts, the worst first."""

    @classmethod
    def of(
        cls, substation: Substation, forecast: Summary | None, breach: Breach | None, failed: list[Job], now: Instant
    ) -> "SubstationStatus":
        alerts = (
            *_latest_reading(substation, breach),
            *_limits(substation, forecast),
            *_meter(substation, forecast, breach, now),
            *_weather(substation, forecast),
            *_jobs(substation, failed),
        )
        return cls(substation, forecast, sorted(alerts, key=lambda alert: alert.rank))

    @property
    def level(self) -> Status:
        if self.alerts:
            return self.alerts[0].severity
        return "no_forecast" if not self.forecast else "degraded" if self.forecast.degraded else "ok"

    @property
    def headroom(self) -> tuple[float, float] | None:
        """The margin between the forecast and the nearer limit, as a share of that limit and in the load's unit."""
        if not self.forecast:
            return None
        settings, extremes = self.substation.settings, self.forecast.extremes
        sides = (settings.upper_bound, extremes.highest, 1), (settings.lower_bound, extremes.lowest, -1)
        rooms = [(sign * (limit - extreme.median), limit) for limit, extreme, sign in sides if limit is not None]
        return min(
            ((room / (abs(limit) or abs(extremes.highest.median) or 1), room) for room, limit in rooms), default=None
        )

    @property
    def rank(self) -> tuple[float, ...]:
        """A sort key that puts the worst substation first."""
        worst = self.alerts[0].rank[1:] if self.alerts else (True, 0)
        return get_args(Status).index(self.level), *worst, (self.headroom or (float("inf"),))[0]


def _latest_reading(substation: Substation, breach: Breach | None) -> Iterator[Alert]:
    if not breach:
        return
    unit = substation.settings.unit
    reading = f"The latest reading, {breach.load:,.6g} {unit} at {iso(breach.timestamp)},"
    limit = f"{breach.limit:,.8g} {unit}" + (", including the tolerance" if substation.settings.limit_tolerance else "")
    if breach.is_absurd:
        message = (
            f"{reading} is over {ABSURD_MULTIPLE} times the size of both the record load and the limit of {limit}. "
            "It is taken for a fault, so check the meter."
        )
        yield Alert(substation.id, "spike", "warning", message, timestamp=breach.timestamp)
    else:
        side = "above the upper" if breach.load > breach.limit else "below the lower"
        message = f"{reading} is {side} limit of {limit}."
        yield Alert(substation.id, "limit_exceeded", "critical", message, timestamp=breach.timestamp)


def _limits(substation: Substation, forecast: Summary | None) -> Iterator[Alert]:
    settings = substation.settings
    if forecast and (upper := settings.upper_bound) is not None:
        highest = forecast.extremes.highest
        yield from _limit(substation, "over_limit", upper, highest, highest.probability_over(upper))
    if forecast and (lower := settings.lower_bound) is not None:
        lowest = forecast.extremes.lowest
        yield from _limit(substation, "under_limit", lower, lowest, lowest.probability_under(lower))


def _limit(substation: Substation, code: str, limit: float, extreme: Extreme, probability: float) -> Iterator[Alert]:
    if probability >= POSSIBLE:
        unit, chance = substation.settings.unit, "over 99%" if probability > 0.99 else f"{probability:.0%}"
        cross, noun, most = WORDS[code]
        message = (
            f"The load may {cross} {limit:,.8g} {unit} within {EXTREMES_HOURS} hours, with a probability of {chance}. "
            f"Expect a {noun} of about {float(f'{extreme.median:.3g}'):,.8g} {unit}. "
            f"The forecast is {most} at {iso(extreme.time)}."
        )
        severity: Severity = "critical" if probability >= LIKELY else "warning"
        yield Alert(substation.id, code, severity, message, round(probability, 3), extreme.time)


def _meter(substation: Substation, forecast: Summary | None, breach: Breach | None, now: Instant) -> Iterator[Alert]:
    end, zone = substation.load_end, substation.timezone
    if end and floor_hour(now, zone) - floor_hour(end, zone) > substation.settings.reading_delay_minutes * MINUTE:
        age = f"{(now - end) // HOUR} h" if now - end < 3 * DAY else f"{(now - end) // DAY:,} days"
        message = f"The load readings end at {iso(end)}, {age} ago. Check that the meter is still sending data."
        yield Alert(substation.id, "stale_load", "warning", message, timestamp=end)
    for warning in forecast.warnings if forecast else ():
        # The latest reading's own alert either reports the spike, or shows that it is a real overload.
        if warning.code in METER_FAULTS and not (breach and warning.code == "spike"):
            yield Alert(substation.id, warning.code, "warning", warning.message)


def _weather(substation: Substation, forecast: Summary | None) -> Iterator[Alert]:
    for warning in forecast.warnings if forecast else ():
        if warning.code in ("bad_weather", "stale_weather"):
            yield Alert(substation.id, warning.code, "warning", warning.message)


def _jobs(substation: Substation, failed: list[Job]) -> Iterator[Alert]:
    told = {"training_failed": substation.training_error, "weather_source_failed": substation.weather_error}
    for code, error in told.items():
        if error:
            yield Alert(substation.id, code, "warning", error)
    for job in failed:
        if job.error and job.kind != "weather" and job.error["message"] not in told.values():
            message = f"The last {job.kind} job failed. {job.error['message']}"
            yield Alert(substation.id, "job_failed", "warning", message, timestamp=job.finished_at)
