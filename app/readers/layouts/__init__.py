"""This package rewrites sheets that are not plain tables, so that each has a header and then a row for each time."""

from app.readers.formats.sheet import Sheet
from app.readers.layouts import dates_across, nem12, open_meteo, weather_stations

_LAYOUTS = (
    nem12.as_table,
    open_meteo.hourly_table,
    weather_stations.knmi,
    weather_stations.noaa_isd,
    weather_stations.noaa_lcd,
    dates_across.as_table,
)
"""Each returns None for a sheet that does not have its layout."""


def plain_table(sheet: Sheet) -> Sheet:
    return next(filter(None, (rewrite(sheet) for rewrite in _LAYOUTS)), sheet)
