"""The errors that feedercast reports. Each class has one stable error code, and appears in the OpenAPI document."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

MOST_CHOICES = 100
"""An error offers at most this many choices, so that a file with thousands of series gets a readable answer."""
MOST_FAULTS = 5
"""An error describes at most this many invalid fields, for the same reason."""
MOST_LISTED = 5
"""A sentence names at most this many substations, and counts the rest."""
MOST_ROWS_DESCRIBED = 1000
"""The message about a faulty sheet describes at most this many rows. The error lists all of them beside it."""


@dataclass(frozen=True)
class Notice:
    """A warning that goes with an answer."""

    code: str
    message: str


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = MOST_LISTED) -> str:
    """Joins names as a sentence does: "a, b and c"."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def describe_faults(faults: Sequence[Mapping[str, Any]], whole: str = "The body") -> str:
    """Turns Pydantic's validation errors into sentences that each name their field."""
    remedies = {"extra_forbidden": "unknown field. Check its spelling, or leave it out", "missing": "required. Add it"}
    sentences = []
    for fault in faults[:MOST_FAULTS]:
        if fault["type"] == "json_invalid":
            return f"The body is not valid JSON: {fault['ctx']['error']} at character {fault['loc'][-1]}. Correct it."
        field = ".".join(f"{part!s:.60}" for part in fault["loc"] if part not in ("body", "query", "path"))
        message = remedies.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
        sentences.append(f"{field or whole}: {message}.")
    return " ".join(sentences)


class Problem(Exception):
    """The base of all errors that users see. The message should name the cause and the remedy."""

    status: ClassVar[int] = 500
    code: ClassVar[str] = "internal_error"
    title: ClassVar[str] = "Internal error"
    example: ClassVar[str] = "Something went wrong in feedercast. The service's log has the details."
    retry_after: int | None = None
    """The number of seconds to wait before trying again, if waiting can help."""


class Unauthorized(Problem):
    status, code, title = 401, "unauthorized", "Missing or wrong key"
    example = "This service needs a key. Send it in the header 'Authorization: Bearer <key>'."


class Forbidden(Problem):
    status, code, title = 403, "forbidden", "The key may not do this"
    example = "This request needs the role write, but your key has the role read. Use a key with that role."


class ForeignRequest(Problem):
    status, code, title = 403, "foreign_request", "Request from another host or website"
    example = (
        "Without a key, this service answers only at localhost. Set FEEDERCAST_API_KEY to reach it under another "
        "host name."
    )


class UnknownRoute(Problem):
    status, code, title = 404, "unknown_route", "No such route"


class UnknownSubstation(Problem):
    status, code, title = 404, "unknown_substation", "No such substation"
    example = "There is no substation 'example'. Create it with PUT /v1/substations/example."


class UnknownJob(Problem):
    status, code, title = 404, "unknown_job", "No such job"
    example = "There is no job '5f1c'. GET /v1/jobs lists them."


class UnknownForecast(Problem):
    status, code, title = 404, "unknown_forecast", "No such forecast"
    example = "'example' has no forecast '5f1c'. GET /v1/substations/example/forecasts lists them."


class UnknownEvent(Problem):
    status, code, title = 404, "unknown_event", "No such event"
    example = "'example' has no event '5f1c'. GET /v1/substations/example/events lists them."


class UnknownDriver(Problem):
    status, code, title = 404, "unknown_driver", "No such driver"
    example = "'example' has no driver 'price'. GET /v1/substations/example/drivers lists them."


class MethodNotAllowed(Problem):
    status, code, title = 405, "method_not_allowed", "Method not allowed"


class NotEnoughHistory(Problem):
    status, code, title = 409, "not_enough_history", "Not enough history"
    example = (
        "'example' has 4 hours of load. Send at least 24 hours for a simple forecast, and 14 days for the model gp."
    )


class StaleHistory(Problem):
    status, code, title = 409, "stale_history", "The load is too old"
    example = (
        "The load ends at 2020-07-03T00:00:00Z, more than 14 days before the origin. Send newer readings, or use "
        "origin=latest."
    )


class NoModel(Problem):
    status, code, title = 409, "no_model", "No model for that origin"
    example = "No model was trained only on load from before 2026-06-01T10:00:00Z. Train one with that as 'until'."


class HistoryTooCoarse(Problem):
    status, code, title = 409, "history_too_coarse", "The readings are too far apart"
    example = (
        "Peaks of 15 minutes need readings of 15 minutes or less. Send finer readings, or leave interval_minutes out."
    )


class UnitInUse(Problem):
    status, code, title = 409, "unit_in_use", "The unit cannot change"
    example = "'example' holds readings in MW, and changing the unit to kW would not convert them. Delete them first."


class SubstationInUse(Problem):
    status, code, title = 409, "substation_in_use", "Another substation depends on it"
    example = "'example' is a member of 'north'. Take it out of `members` there, and then delete it."


class IsAGroup(Problem):
    status, code, title = 409, "is_a_group", "The substation is a group"
    example = "'north' is a group, so it has no load of its own. Send the readings to its members: 'a' and 'b'."


class UsesSharedWeather(Problem):
    status, code, title = 409, "uses_shared_weather", "The substation uses another's weather"
    example = (
        "'example' has no weather of its own, because it uses another substation's. Send the weather to the substation "
        "that its setting same_weather_as names, or clear that setting."
    )


class JobEnded(Problem):
    status, code, title = 409, "job_ended", "The job has already ended"
    example = "The job '5f1c' has already succeeded, so there is nothing to cancel."


class TooLarge(Problem):
    status, code, title = 413, "too_large", "Request too large"
    example = "The request body exceeds this route's limit of 128 MB. Split it into several requests."


class InvalidRequest(Problem):
    status, code, title = 422, "invalid_request", "Invalid request"
    example = "hours: Input should be less than or equal to 336."


@dataclass(frozen=True)
class BadRow:
    number: int
    """The row's number in its sheet, or its place in a JSON list, counted from 1."""
    id: str | None
    fault: str

    def __str__(self) -> str:
        return f"Row {self.number}{f' ({self.id!r})' if self.id else ''}: {self.fault}"


class BadRows(InvalidRequest):
    """Some rows of a list of substations are faulty, so none of it was stored."""

    def __init__(self, rows: Iterable[BadRow]) -> None:
        self.rows = sorted(rows, key=lambda row: row.number)
        self.summary = f"Nothing was stored, because of {counted(len(self.rows), 'bad row')}."
        more = len(self.rows) - MOST_ROWS_DESCRIBED
        rest = [f"The field rows lists these and {more:,} more."] if more > 0 else []
        super().__init__("\n".join([self.summary, *map(str, self.rows[:MOST_ROWS_DESCRIBED]), *rest]))


class ForbiddenRows(BadRows):
    """At least one of the bad rows names a substation that the key may not change."""

    status, code, title = Forbidden.status, Forbidden.code, Forbidden.title


class InvalidReadings(Problem):
    status, code, title = 422, "invalid_readings", "Invalid readings"
    example = "Row 2 (readings[1]): load is 'NaN', not a finite number. Send null for a missing value."


class Ambiguous(InvalidReadings):
    """The file can be read in several ways. Setting `option` to one of `choices` selects one."""

    def __init__(self, message: str, option: str, choices: Iterable[object]) -> None:
        super().__init__(message)
        self.option, self.choices = option, [str(choice) for choice in islice(choices, MOST_CHOICES)]


class InvalidWeather(InvalidReadings):
    """The weather in a file cannot be read, although any load in the same file may be valid."""


class RateLimited(Problem):
    status, code, title = 429, "rate_limited", "Too many requests"
    example = "A key may send 600 requests a minute. Try again in 1 s."

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class QueueFull(Problem):
    status, code, title, retry_after = 429, "queue_full", "Too many jobs are waiting", 60
    example = "The queue is full: 1,000 requested jobs are waiting. Try again when some have run, or add workers."


class TrainingFailed(Problem):
    code, title = "training_failed", "Training failed"


class WeatherSourceFailed(Problem):
    code, title = "weather_source_failed", "The weather source failed"


class Unavailable(Problem):
    status, code, title = 503, "database_unavailable", "Database unavailable"
    retry_after: int | None = 5
    example = "The database cannot be reached, or is busy. Try again shortly."


class LastingFault(Unavailable):
    """The database fails in a way that waiting does not mend."""

    retry_after = None
    example = "The database refused a query, and waiting will not help. The service's log has the database's message."


class CannotStore(LastingFault):
    """The database can be read, but is full or read-only."""


class Misconfigured(Problem):
    code, title = "misconfigured", "The service cannot start"


class NewerDatabase(Misconfigured):
    example = (
        "The database was created by a newer feedercast, or by another program, and was left untouched. "
        "Upgrade feedercast, or point FEEDERCAST_DATABASE_URL at another database."
    )
