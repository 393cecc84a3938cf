"""How much weather is taken as missing, and how many forecasts warn of it. In sound weather, each is a false alarm."""

import numpy as np
import pandas as pd

from app.domain.time import DAY, HOUR
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.calendar import Place, calendar_of
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS
from app.forecasting.inputs.weather.climate import Climate
from app.forecasting.inputs.weather_faults.screening import Site, screened
from app.forecasting.models.covariates import FEWEST_HOURS
from benchmarks.running import show
from benchmarks.series import FORTNIGHT, parser_for, read_command_line


def rates(series, every):
    """The percentages of the hours that a training loses, and of the 24-hour replays that get `bad_weather`."""
    values = series.frame.reindex(columns=VARIABLES).to_numpy(float)
    time = int(pd.Timestamp(series.stamp(0)).timestamp()) + HOUR * np.arange(len(values))
    versions, first, last = WeatherVersions(time, np.full(len(time), OBSERVED), values), int(time[0]), int(time[-1])
    place, position = Place(series.settings["timezone"]), [series.site.get(each) for each in ("latitude", "longitude")]
    coordinates = tuple(map(float, position)) if all(position) else None
    sound = screened(versions, Site(place, coordinates), first, last, last, None)[0].values
    calendar, warned = calendar_of(place, first, len(time)), []
    for row in range(FORTNIGHT, len(time) - 24, every):
        history, origin = slice(max(0, row - TRAINING_HOURS), row), int(time[row])
        columns = zip(VARIABLES, sound[history].T, strict=True)
        climates = {
            name: Climate.fit(x, calendar[history]) for name, x in columns if np.isfinite(x).sum() >= FEWEST_HOURS
        }
        span = origin - CONTEXT_HOURS * HOUR, origin, origin + DAY
        warned.append(bool(screened(versions, Site(place, coordinates, climates), *span, known_at=origin)[1]))
    lost = (np.isnan(sound) & ~np.isnan(values)).any(axis=1)
    return {"missing_percent": 100 * lost.mean(), "warned_percent": 100 * np.mean(warned)}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--every", type=int, default=47, help="the hours between the forecasts' origins (default: 47)")
    arguments, all_series = read_command_line(parser)
    show({series.name: rates(series, arguments.every) for series in all_series})
