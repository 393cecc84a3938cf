"""Makes forecasts from any origin, and stores the revisions of each hour's current forecast."""

import uuid
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from app.domain.errors import InvalidRequest, UnknownForecast
from app.domain.substation import Substation
from app.domain.time import HOUR, MINUTE, Instant, floor_hour, local_time, midnight, parse_instant
from app.forecasting.forecast import LONGEST_HORIZON, Forecast
from app.services.context import Context
from app.services.forecasts.predicting import Mode, predict
from app.services.history.model_inputs import end_of_load
from app.store import forecasts, substations

Origin = Literal["now", "latest"] | Instant

STORED_HOURS = 48
"""A stored forecast covers two days. It is lengthened when a caller asks for more hours."""

SETTLING = 15 * MINUTE
"""The last hour's readings take some minutes to arrive, so a revision issued within this time is the one scored."""

FORECASTS_A_QUERY = 200
"""Long ranges are read in parts of this size, which bounds memory use and the length of each transaction."""


def parse_origin(text: object) -> Origin:
    if text == "now" or text == "latest":
        return text
    try:
        return parse_instant(text)
    except ValueError as error:
        raise ValueError(f"{error}. Or use 'now' or 'latest'") from None


def resolve(context: Context, substation: Substation, origin: Origin) -> tuple[Instant, Mode]:
    if origin == "now":
        return floor_hour(context.clock(), substation.timezone), "live"
    if origin == "latest":
        with context.database.read() as connection:
            return end_of_load(connection, substation), "live"
    return floor_hour(origin, substation.timezone), "replay"


def at(context: Context, substation: Substation, origin: Origin, hours: int) -> Forecast:
    if origin == "now":
        return current(context, substation, hours)
    start, mode = resolve(context, substation, origin)
    return predict(context, substation.key, start, hours, mode)[0]


def current(context: Context, substation: Substation, hours: int) -> Forecast:
    """Returns this hour's stored forecast, and first remakes it if anything that it depends on has changed."""
    origin = floor_hour(context.clock(), substation.timezone)
    with context.database.read() as connection:
        stored = forecasts.last_revision(connection, substation.key, origin)
    if stored and substation.is_issued(origin) and len(stored) >= hours:
        return stored[:hours]
    return _issue(context, substation.key, origin, max(hours, len(stored) if stored else STORED_HOURS))[:hours]


def _issue(context: Context, key: int, origin: Instant, hours: int) -> Forecast:
    while True:
        fresh, inputs = predict(context, key, origin, hours, "live")
        with context.database.write() as connection:
            latest = substations.reread(connection, key, lock=True)
            stored = forecasts.last_revision(connection, key, origin)
            issued_from = latest.issued_version if latest.issued_origin == origin else -1
            if stored and issued_from > inputs.inputs_version:  # another process was quicker, with newer inputs
                if len(stored) >= hours:
                    return stored
                continue
            if origin >= latest.issued_origin:  # otherwise a new hour has begun meanwhile
                substations.update(connection, key, issued_origin=origin, issued_version=inputs.inputs_version)
            if stored and (issued_from == inputs.inputs_version or _says_the_same(stored, fresh)):
                kept = stored.continued_by(fresh)
                if len(kept) == len(stored) or forecasts.lengthen(connection, kept, inputs.inputs_version):
                    return kept
            fresh = replace(fresh, id=uuid.uuid4().hex, revision=(stored.revision or 0) + 1 if stored else 1)
            forecasts.add(connection, key, fresh, inputs.inputs_version)
            return fresh


def _says_the_same(stored: Forecast, fresh: Forecast) -> bool:
    fresh = fresh[: len(stored)]
    labels = [(each.model, each.unit, each.warnings, each.weather) for each in (stored, fresh)]
    return labels[0] == labels[1] and np.array_equal(stored.quantiles.table, fresh.quantiles.table)


def of_record(revisions: list[Forecast]) -> Forecast:
    """Returns the revision of an origin that is scored: the last one issued within SETTLING, or else the first."""
    in_time = [revision for revision in revisions if revision.issued_at < revision.origin + SETTLING]
    return in_time[-1] if in_time else revisions[0]


def day(context: Context, substation: Substation, local_date: date | None) -> Forecast:
    """Returns a local day as it was forecast at its midnight. A future day is forecast from now."""
    zone = substation.timezone
    now = floor_hour(context.clock(), zone)
    today = local_time(now, zone).date()
    local_date = local_date or today
    start, end = midnight(local_date, zone), midnight(local_date + timedelta(days=1), zone)
    if end == start:
        raise InvalidRequest(f"date: the clocks in {zone} skipped {local_date}. Ask for another day.")
    if end - now > LONGEST_HORIZON * HOUR:
        raise InvalidRequest(
            f"date: {local_date} ends more than {LONGEST_HORIZON} hours from now, which is further than a forecast "
            "reaches. Ask for an earlier day."
        )
    if start >= now:
        return current(context, substation, (end - now) // HOUR)[(start - now) // HOUR :]
    hours = (end - start) // HOUR
    if revisions := list(issued(context, substation, start, start + 1)):
        return of_record(revisions)[:hours]
    return predict(context, substation.key, start, hours, "replay or fall back" if local_date == today else "replay")[0]


def issued(
    context: Context,
    substation: Substation,
    start: Instant,
    end: Instant,
    after: tuple[Instant, int] = (0, 0),
) -> Iterator[Forecast]:
    """Yields the stored forecasts in order of origin and revision."""
    while True:
        with context.database.read() as connection:
            part = forecasts.between(connection, substation.key, start, end, after, limit=FORECASTS_A_QUERY)
        if not part:
            return
        yield from part
        after = part[-1].origin, part[-1].revision or 0


def by_id(context: Context, substation: Substation, id: str) -> Forecast:
    with context.database.read() as connection:
        if forecast := forecasts.get(connection, substation.key, id):
            return forecast
    raise UnknownForecast(
        f"'{substation.id}' has no forecast '{id}'. GET /v1/substations/{substation.id}/forecasts lists them."
    )
