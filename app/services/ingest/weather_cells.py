"""Says which substations share their fetched weather, and stores it for each of them."""

from contextlib import suppress
from typing import Any

from app.domain.errors import UnknownSubstation
from app.domain.substation import Substation
from app.domain.time import EARLIEST, LATEST
from app.domain.weather import NO_VERSIONS, OBSERVED, WeatherVersions
from app.services.context import Context
from app.services.ingest.uploads import note_new_weather
from app.store import substations, weather
from app.weather.open_meteo import Cell


def cell_of(substation: Substation) -> Cell:
    """Rounds the position to 0.1 degrees, about as fine as the weather models. Only this position leaves the server."""
    settings = substation.settings
    return Cell(round(settings.latitude or 0, 1), round(settings.longitude or 0, 1), settings.elevation)


def note(context: Context, before: Substation, versions: WeatherVersions = NO_VERSIONS, **state: Any) -> None:
    """Stores fetched weather and the state of fetching, unless the substation has meanwhile ceased to want them.

    The first weather for a new position replaces all that was fetched for the old one.
    """
    with suppress(UnknownSubstation), context.database.write() as connection:
        substation = substations.reread(connection, before.key, lock=True)
        key, cell = substation.key, cell_of(substation)
        if cell != cell_of(before) or not substation.settings.weather_source:
            return
        if len(versions):
            if substation.weather_cell not in (None, cell.name):
                weather.delete_between(connection, key, EARLIEST, LATEST, "open-meteo")
            state["weather_cell"] = cell.name
        changed = weather.merge(connection, key, versions.issued_at, versions.time, versions.values, "open-meteo")
        if len(changed) or state.get("weather_error", substation.weather_error) != substation.weather_error:
            is_history = (versions.issued_at == OBSERVED).any()
            note_new_weather(connection, substation, changed if is_history else changed[:0], context.clock())
        if state:
            substations.update(connection, key, **state)
