"""Takes stored weather back."""

from itertools import pairwise

from app.domain.substation import Substation
from app.domain.time import Instant
from app.domain.weather import SOURCES
from app.domain.weather_names import Kind, Source
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.services.context import Context
from app.store import shared_weather, substations, weather


def delete_weather(
    context: Context,
    substation: Substation,
    start: Instant,
    end: Instant,
    *,
    variable: str | None = None,
    kind: Kind | None = None,
    source: Source | None = None,
) -> int:
    """Returns how many readings lost a value. Models that may have learnt from them are trained again."""
    with context.database.write() as connection:
        substation = substations.reread(connection, substation.key, lock=True)
        substation.check_own_weather("Delete the weather at")

        def delete(first: Instant, stop: Instant) -> int:
            chosen = (source,) if source else SOURCES
            return sum(
                weather.delete_between(connection, substation.key, first, stop, each, kind, variable) for each in chosen
            )

        its_own, of_users = (
            min(max(start, load_end or start), end)
            for load_end in (substation.load_end, shared_weather.load_end_of_users(connection, substation.key))
        )
        deleted_until = {stop: delete(first, stop) for first, stop in pairwise(sorted({start, its_own, of_users, end}))}

        def was_learnt_from(load_end: Instant) -> bool:
            return any(count for stop, count in deleted_until.items() if stop <= load_end)

        if deleted := sum(deleted_until.values()):
            shared_weather.changed(connection, substation.key, TRAINING_HOURS * was_learnt_from(of_users))
        if was_learnt_from(its_own) and substation.has_a_day_of_load:
            substations.history_changed(connection, substation.key, TRAINING_HOURS)
        return deleted
