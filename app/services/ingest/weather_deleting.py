"""Takes stored weather back."""

from app.domain.substation import Substation
from app.domain.time import Instant
from app.domain.weather import SOURCES
from app.domain.weather_names import Kind, Source
from app.forecasting.inputs.timeline import TRAINING_HOURS
from app.services.context import Context
from app.store import substations, weather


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

        def delete(first: Instant, stop: Instant) -> int:
            chosen = (source,) if source else SOURCES
            return sum(
                weather.delete_between(connection, substation.key, first, stop, each, kind, variable) for each in chosen
            )

        load_end = min(max(start, substation.load_end or start), end)
        learnt_from, later = delete(start, load_end), delete(load_end, end)
        if learnt_from or later:
            substations.inputs_changed(connection, substation.key)
        if learnt_from and substation.has_a_day_of_load:
            substations.history_changed(connection, substation.key, TRAINING_HOURS)
        return learnt_from + later
