"""Decides from the settings where each of Open-Meteo's routes is asked for. It names no host that was not chosen."""

from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from app.settings import Settings

DOMAIN = ".open-meteo.com"


@dataclass(frozen=True)
class Urls:
    forecast: str
    archive: str
    past_forecasts: str | None
    previous_runs: str | None
    """This and `past_forecasts` are None if the user has chosen a server for the archive alone."""

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Open-Meteo has a host for each route, whereas a server of one's own has them all."""
        usual = f"https://{'customer-' if settings.open_meteo_key else ''}api{DOMAIN}"
        forecast, chosen = _route(settings.open_meteo_url or usual, "forecast"), settings.open_meteo_archive_url
        archive = _route(chosen, "archive") if chosen else None
        if not _is_open_meteos(forecast):
            return cls(forecast, archive or f"{forecast.rpartition('/')[0]}/archive", forecast, forecast)
        if archive and not _is_open_meteos(archive):
            return cls(forecast, archive, None, None)
        tier = "customer-" if urlsplit(archive or forecast).netloc.lower().startswith("customer-") else ""
        return cls(
            forecast,
            archive or f"https://{tier}archive-api{DOMAIN}/v1/archive",
            f"https://{tier}historical-forecast-api{DOMAIN}/v1/forecast",
            f"https://{tier}previous-runs-api{DOMAIN}/v1/forecast",
        )


def _route(given: str, name: str) -> str:
    """A setting holds a server's base URL, or the URL of the whole route."""
    given = given.rstrip("/")
    return given if given.count("/") > 2 else f"{given}/v1/{name}"


def _is_open_meteos(url: str) -> bool:
    return url.split("/")[2].lower().partition(":")[0].endswith(DOMAIN)
