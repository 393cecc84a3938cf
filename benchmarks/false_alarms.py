"""How often fills, unsigned export and changes of scale are found. In sound load, each is a false alarm."""

import numpy as np
import pandas as pd

from app.domain.readings import Readings
from app.domain.time import HOUR, MINUTE
from app.domain.weather import OBSERVED, VARIABLES, WeatherVersions
from app.forecasting.inputs.calendar import Place
from app.forecasting.inputs.load_faults.flags import Flag
from app.forecasting.inputs.stored import StoredData
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS
from app.services.forecasts.warnings import about_faulty_load
from benchmarks.running import show
from benchmarks.series import FORTNIGHT, parser_for, read_command_line

CHECKS = (Flag.FILLED, Flag.UNSIGNED, Flag.SCALE_CHANGE)


def stored_data(series):
    start, load = int(pd.Timestamp(series.stamp(0)).timestamp()), series.intervals.load.to_numpy()
    known, seconds = np.flatnonzero(np.isfinite(load)), series.minutes * MINUTE
    readings = Readings(start + seconds * known, np.full(len(known), seconds), load[known])
    place = Place(*(series.settings.get(name) for name in ("timezone", "country", "subdivision")))
    values = series.frame.reindex(columns=list(VARIABLES)).to_numpy(float)
    weather = WeatherVersions(start + HOUR * np.arange(len(values)), np.full(len(values), OBSERVED), values)
    return StoredData(place, start, readings, weather, ())


def rates(series, every):
    """The percentages of the hours that have each flag, and of the forecasts that have any of their warnings."""
    stored, hours = stored_data(series), len(series.frame)
    parts = (
        (stored.load_start + first * HOUR, min(TRAINING_HOURS, hours - first))
        for first in range(0, hours, TRAINING_HOURS)
    )
    flags = np.concatenate([stored.flagged_load(*part)[1] for part in parts])[series.frame.load.notna()]
    origins = stored.load_start + HOUR * np.arange(FORTNIGHT, hours, every)
    timelines = (stored.timeline(origin, CONTEXT_HOURS, 1, replay=True) for origin in origins.tolist())
    codes = {flag.label for flag in CHECKS}
    warned = [any(notice.code in codes for notice in about_faulty_load(timeline)) for timeline in timelines]
    return {f"{flag.label}_percent": 100 * np.mean(flags == flag) for flag in CHECKS} | {
        "warned_percent": 100 * np.mean(warned)
    }


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--every", type=int, default=47, help="the hours between the forecasts' origins (default: 47)")
    arguments, all_series = read_command_line(parser)
    show({series.name: rates(series, arguments.every) for series in all_series})
