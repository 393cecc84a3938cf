"""The rules that raise alerts about a substation's limits, meter and jobs, and that give it a status."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from app.domain.errors import Problem
from app.domain.job import Job
from app.domain.substation import Substation
from app.domain.time import CLOCK_SKEW, DAY, HOUR, MINUTE, Instant, floor_hour, iso
from app.forecasting.distribution.extremes import EXTREMES_HOURS, Extreme
from app.readers.parsed import CLOCK_SLACK
from app.services.alerts.breaches import ABSURD_MULTIPLE, Breach
from app.services.forecasts.newest import NO_FORECAST
from app.services.forecasts.predicting import LONGEST_SILENCE, can_forecast
from app.services.forecasts.warnings import advice_on_silence
from app.store.forecasts import Summary

Severity = Literal["critical", "warning"]
Status = Literal["critical", "warning", "degraded", "no_forecast", "ok"]

LIKELY, POSSIBLE = 0.5, 0.1
"""A limit alert is critical from the first probability of crossing the limit, and a warning from the second."""

METER_FAULTS = ("flatline", "outage", "spike", "filled", "unsigned", "scale_change")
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
        cls,
        substation: Substation,
        forecast: Summary | None,
        refusal: Problem | None,
        breach: Breach | None,
        failed: list[Job],
        now: Instant,
    ) -> "SubstationStatus":
        """`refusal` is the error that an attempt at a forecast has just met, if any."""
        alerts = (
            *_latest_reading(substation, forecast, breach),
            *_limits(substation, forecast),
            *(() if forecast else _no_forecast(substation, refusal, failed, now)),
            *(() if substation.is_group else _inputs(substation, forecast, breach, now)),
            *_jobs(substation, failed),
        )
        return cls(substation, forecast, sorted(alerts, key=lambda alert: alert.rank))

    @property
    def level(self) -> Status:
        if any(alert.code != "no_forecast" for alert in self.alerts):
            return self.alerts[0].severity
        return "no_forecast" if not self.forecast else "degraded" if self.forecast.degraded else "ok"

    @property
    def headroom(self) -> tuple[float, float] | None:
        """The margin between the forecast and the nearer limit, as a share of that limit and in the load's unit."""
        if not self.forecast:
            return None
        settings, extremes = self.substation.settings, self.forecast.extremes
        sides = (
            (extremes.highest.beside(settings.upper_bound_at), 1),
            (extremes.lowest.beside(settings.lower_bound_at), -1),
        )
        rooms = [(sign * (limit - extreme.median), limit) for pairs, sign in sides for extreme, limit in pairs]
        return min(
            ((room / (abs(limit) or abs(extremes.highest.median) or 1), room) for room, limit in rooms), default=None
        )

    @property
    def rank(self) -> tuple[float, ...]:
        """A sort key that puts the worst substation first."""
        worst = self.alerts[0].rank[1:] if self.alerts else (True, 0)
        return get_args(Status).index(self.level), *worst, (self.headroom or (float("inf"),))[0]


def _latest_reading(substation: Substation, forecast: Summary | None, breach: Breach | None) -> Iterator[Alert]:
    is_rescaled = forecast and any(warning.code == "scale_change" for warning in forecast.warnings)
    if not breach or (breach.is_absurd and is_rescaled):  # the alert scale_change says what is wrong with it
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
    if not forecast:
        return
    settings, extremes = substation.settings, forecast.extremes
    for code, whole, limit_at, probability_beyond in (
        ("over_limit", extremes.highest, settings.upper_bound_at, Extreme.probability_over),
        ("under_limit", extremes.lowest, settings.lower_bound_at, Extreme.probability_under),
    ):
        if pairs := whole.beside(limit_at):
            probabilities = [probability_beyond(*pair) for pair in pairs]
            extreme, limit = pairs[probabilities.index(max(probabilities))]  # the likelier month speaks for both
            yield from _limit(substation, code, limit, extreme, whole.probability_in_either(*probabilities))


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


def _no_forecast(substation: Substation, refusal: Problem | None, failed: list[Job], now: Instant) -> Iterator[Alert]:
    """A substation that is still collecting its first day of load, or only holds an old history, has lost nothing."""
    has_limits = any(each.are_set for each in substation.settings.all_limits)
    has_history = any(each.has_a_day_of_load for each in substation.metered)
    is_expected = substation.issued_origin or (has_limits and has_history)
    if is_expected and (reason := _why_no_forecast(substation, refusal, failed, now)):
        loss = ", so nothing warns that the load may cross a limit" if has_limits else ""
        yield Alert(substation.id, "no_forecast", "warning", f"There is no forecast{loss}. {reason}")


def _why_no_forecast(substation: Substation, refusal: Problem | None, failed: list[Job], now: Instant) -> str | None:
    """Returns None if the forecast is only waiting to be made."""
    if substation.is_group:
        for member in substation.metered:
            if not can_forecast(member, now):
                return f"The member '{member.id}' has none. {_why_no_forecast(member, None, [], now)}"
    elif not substation.has_a_day_of_load:
        return f"{'Less than a day of' if substation.load_end else 'No'} load is stored. Send at least a day of it."
    elif not can_forecast(substation, now):
        return f"The meter has been silent for over {LONGEST_SILENCE // DAY} days. Send newer readings."
    of_jobs = (job.error["message"] for job in failed if job.error and _found_no_forecast(job))
    return str(refusal) if refusal else next(of_jobs, None)


def _found_no_forecast(job: Job) -> bool:
    return job.kind == "forecast" and any(kind.code == (job.error or {}).get("code") for kind in NO_FORECAST)


def _inputs(substation: Substation, forecast: Summary | None, breach: Breach | None, now: Instant) -> Iterator[Alert]:
    """A fault of a member's inputs raises an alert only for that member. It degrades the groups above it."""
    yield from _future_load(substation, now)
    yield from _meter(substation, forecast, breach, now)
    yield from _weather(substation, forecast)


def _future_load(substation: Substation, now: Instant) -> Iterator[Alert]:
    longest_reading = HOUR
    if (end := substation.load_end or 0) > now + CLOCK_SLACK + longest_reading + CLOCK_SKEW:
        message = (
            f"The load readings end at {iso(end)}, but the service's clock says {iso(now)}. If the clock is behind, "
            "set it right. If it was ahead when those readings were sent, delete them."
        )
        yield Alert(substation.id, "wrong_clock", "warning", message, timestamp=end)


def _meter(substation: Substation, forecast: Summary | None, breach: Breach | None, now: Instant) -> Iterator[Alert]:
    end, zone = substation.load_end, substation.timezone
    if end and floor_hour(now, zone) - floor_hour(end, zone) > substation.settings.reading_delay_minutes * MINUTE:
        age = f"{(now - end) // HOUR} h" if now - end < 3 * DAY else f"{(now - end) // DAY:,} days"
        message = f"The load readings end at {iso(end)}, {age} ago. {advice_on_silence(substation)}"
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
        if (
            job.error
            and job.kind != "weather"
            and job.error["message"] not in told.values()
            and not _found_no_forecast(job)
        ):
            message = f"The last {job.kind} job failed. {job.error['message']}"
            yield Alert(substation.id, "job_failed", "warning", message, timestamp=job.finished_at)
