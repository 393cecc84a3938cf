"""The warning that a live forecast carries while the database takes no writes."""

from dataclasses import replace

from app.domain.errors import Notice
from app.forecasting.forecast import Forecast
from app.services.context import Context

CODE = "storage_fault"


def as_unstored(forecast: Forecast, cause: object) -> Forecast:
    """Labels a forecast that should have been stored, and could not be."""
    others = (each for each in forecast.warnings if each.code != CODE)
    warning = Notice(CODE, f"This forecast was not stored, so it will not be listed or scored later. {cause}")
    return replace(forecast, id=None, revision=None, warnings=(*others, warning))


def about_storage(context: Context) -> tuple[Notice, ...]:
    """The warning for a forecast that needed no write itself."""
    if fault := context.database.health.known_fault():
        return (Notice(CODE, f"This forecast may lack the latest readings. {fault}"),)
    return ()


def warns_of_storage(forecast: Forecast) -> bool:
    return any(each.code == CODE for each in forecast.warnings)


def labelled(context: Context, forecast: Forecast) -> Forecast:
    if warns_of_storage(forecast) or not (warnings := about_storage(context)):
        return forecast
    return replace(forecast, warnings=forecast.warnings + warnings)
