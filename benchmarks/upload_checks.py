"""How often `unlike_history` warns of real series that are sent in parts: as they are, and with a fault put in."""

import argparse
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from app.domain.readings import Readings
from app.domain.substation_settings import SubstationSettings
from app.domain.time import DAY, HOUR
from app.services.ingest.comparison.findings import finding_about
from benchmarks.running import show

PARTS = {
    "one reading": 1,
    "6 hours": 6 * HOUR,
    "a day": DAY,
    "a week": 7 * DAY,
    "30 days": 30 * DAY,
    "a year": 365 * DAY,
}

FAULTS = {
    "none": lambda part: part,
    **{
        f"x{factor:g}": lambda part, factor=factor: replace(part, value=part.value * factor)
        for factor in (1000, 0.001, 10, 4, 0.25, 0.5, -1)
    },
    **{f"{hours:+} h": hours for hours in (1, -5)},
}


def series_in(folder):
    """Yields the name, zone and readings of each series that the lists `panel.csv` and `fine/fine.csv` lead to."""
    files = {
        folder / "series" / f"{row.name}.csv": row.timezone for row in pd.read_csv(folder / "panel.csv").itertuples()
    }
    files |= {
        folder / "fine" / row.load_file: row.timezone for row in pd.read_csv(folder / "fine/fine.csv").itertuples()
    }
    for file, zone in files.items():
        frame = pd.read_csv(file)
        times = pd.to_datetime(frame.pop("timestamp")).dt.as_unit("s").astype("int64").to_numpy()
        seconds = np.full(len(times), int(np.median(np.diff(times))))
        for name in ["load"] if "load" in frame else frame:
            values = frame[name].to_numpy(float)
            yield f"{file.name.split('.')[0]}/{name}", zone, Readings(times, seconds, values)[np.isfinite(values)]


def cut(series, start, end):
    return series[slice(*np.searchsorted(series.start, [start, end]))]


def finding(series, zone, start, seconds, fault):
    """Sends the part from `start` to a substation that has all the load before it."""
    if callable(fault):
        part = fault(cut(series, start, start + seconds))
    else:
        part = cut(series, start - fault * HOUR, start + seconds - fault * HOUR)
        part = replace(part, start=part.start + fault * HOUR)
    history = cut(series, 0, start)
    span = {"load_start": int(history.start[0]), "load_end": int(history.end[-1])}
    substation = SimpleNamespace(settings=SubstationSettings(timezone=zone, unit="kW"), timezone=zone, **span)
    return finding_about(part, substation, lambda first, end: cut(history, first, end))


def starts_of(series, seconds, most):
    """Spreads the parts over the series after its first day, so that they do not overlap."""
    later = series.start[(series.start >= series.start[0] + DAY) & (series.start + seconds <= series.end[-1])]
    apart = later[:: max(1, seconds // int(series.seconds[0]))]
    return np.random.default_rng(0).permutation(apart)[:most].tolist()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", type=int, default=200, help="of each size and series; a twentieth get each fault")
    parser.add_argument("--skip", nargs="*", default=[], help="the series that have known faults")
    arguments = parser.parse_args()
    every = [each for each in series_in(arguments.folder) if each[0].partition("/")[2] not in arguments.skip]
    table = {}
    for size, seconds in PARTS.items():
        table[size] = {}
        for name, fault in FAULTS.items():
            most = arguments.parts if name == "none" else arguments.parts // 20
            found = [
                finding(series, zone, start, seconds, fault) is not None
                for _, zone, series in every
                for start in starts_of(series, seconds, most)
            ]
            table[size] |= {"parts": len(found)} if name == "none" else {}
            table[size][f"{name} %"] = 100 * np.mean(found)
    show(table)
