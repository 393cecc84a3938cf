"""The series that a benchmark runs on: any export that the service reads, or a folder of them."""

import argparse
import csv
import gzip
import io
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from app.domain.time import INTERVALS
from benchmarks.running import clocked_service
from tests.support.processes import run
from tests.support.service import Site, ok

DAY, WEEK, FORTNIGHT, TWO_YEARS = 24, 168, 336, 17_520
"""In hours, which are a series' rows."""

ORIGIN_STEP = 5
"""Hours between a test fortnight's origins. It is coprime with 24, so every hour of the day gets its turn."""

TEST_FORTNIGHTS = 4
TEST_SPREAD = 6600
"""Hours from the first test fortnight to the last: three quarters of a year, so that each season has one."""

SHORTEST_HISTORY = 2 * (FORTNIGHT + DAY)
"""Only a series' second half is tested, and it must hold a fortnight and the day that its last origin forecasts."""

LEAST_MEASURED = 0.5
"""The share of a test fortnight's hours that must have load. With fewer, its score would rest on a few days."""

USUAL_READINGS = 0.9
"""The meter's step is the shortest that this share of the readings fit into."""

SETTINGS = ("timezone", "unit", "country", "subdivision")
EXPORTS = (".csv", ".tsv", ".xlsx", ".json", ".gz")
LONGEST_NAME = 40
"""Leaves room in a substation's id for what the benchmarks append."""


@dataclass(frozen=True)
class Series:
    name: str
    site: dict
    """Its row of the sites file, with the command line's settings where that has none."""
    frame: pd.DataFrame
    """One row an hour, with no row skipped: timestamp, load and any weather."""
    intervals: pd.DataFrame
    """The timestamp and load of the same hours at the meter's step, or at the next longer one that can be forecast."""

    @property
    def per_hour(self):
        return len(self.intervals) // len(self.frame)

    @property
    def minutes(self):
        return 60 // self.per_hour

    @property
    def settings(self):
        return _settings_of(self.site)

    @property
    def fortnights(self):
        """The rows at which the test fortnights start: as listed, or spread over the last year or the second half."""
        if listed := self.site.get("fortnights"):
            starts = np.flatnonzero(self.frame.timestamp.isin(listed.split())).tolist()
            if len(starts) < len(set(listed.split())) or starts[-1] + FORTNIGHT + DAY > len(self.frame):
                sys.exit(f"{self.name}: list fortnights as UTC hours such as {self.stamp(0)}, with 15 days after each.")
            return starts
        last = len(self.frame) - FORTNIGHT - DAY
        spread = np.linspace(max(last - TEST_SPREAD, len(self.frame) // 2), last, TEST_FORTNIGHTS).astype(int)
        if starts := [start for start in np.unique(spread).tolist() if self._can_be_tested_from(start)]:
            return starts
        sys.exit(f"{self.name}: the load has too many gaps to test any fortnight. Use a more complete export.")

    def _can_be_tested_from(self, start):
        measured = self.frame.load.notna().to_numpy()
        before, during = measured[:start], measured[start : start + FORTNIGHT]
        return before.sum() >= FORTNIGHT and before[-DAY:].any() and during.mean() >= LEAST_MEASURED

    def require(self, hours):
        if len(self.frame) < hours:
            sys.exit(
                f"{self.name} has {len(self.frame) // DAY} days of load, and this benchmark needs at least "
                f"{hours // DAY}. Use a longer export."
            )

    def stamp(self, row):
        return self.frame.timestamp.iloc[row]

    def send(self, site, rows, weather_rows=None):
        post_table(site, "/load", self.frame[["timestamp", "load"]][rows])
        if weather_rows:
            self.send_weather(site, weather_rows)

    def send_intervals(self, site, rows):
        """Sends the load at the meter's step. `rows` are those of `intervals`."""
        post_table(site, "/load", self.intervals[rows], interval_minutes=self.minutes)

    def send_weather(self, site, rows):
        post_table(site, "/weather", self.frame.drop(columns="load")[rows])


def post_table(site, route, table, **query):
    if table.drop(columns="timestamp").notna().any(axis=None):
        ok(site.post(route, table.to_csv(index=False), **query))


def read_back(site, route, **query):
    answer = site.api.get(site.path + route, params=query, headers={"Accept": "text/csv"}).raise_for_status()
    return pd.read_csv(io.BytesIO(answer.content), index_col="timestamp")


def _settings_of(site):
    return {name: site[name] for name in SETTINGS if site.get(name)}


def parser_for(description):
    epilog = "Any other option, such as --column or --stamps, is passed on to `feedercast import`."
    parser = argparse.ArgumentParser(description=description, epilog=epilog, allow_abbrev=False)
    parser.add_argument("source", type=Path, help="an export of one substation's load, or a folder of such files")
    parser.add_argument("--timezone", default="UTC", help="the substation's time zone (default: UTC)")
    parser.add_argument("--unit", default="MW", help="the substation's unit (default: MW)")
    parser.add_argument("--country", help="the substation's country, for its public holidays")
    parser.add_argument("--subdivision", help="its state or region, where holidays differ within the country")
    parser.add_argument("--weather", type=Path, help="the observed weather, if it is in a file of its own")
    parser.add_argument("--sites", type=Path, help="a CSV that gives those settings for each file, by its name")
    parser.add_argument("--only", nargs="+", help="the names of the series to use")
    return parser


def read_command_line(parser):
    """Returns the arguments, and the series that they name."""
    arguments, import_options = parser.parse_known_args()
    sites, defaults = _sites(_existing(parser, arguments.sites)), _settings_of(vars(arguments))
    _existing(parser, arguments.source)
    wanted = []
    for name, file in _files(arguments, sites).items():
        site = defaults | sites.get(name, {})
        weather = file.parent / site["weather_file"] if "weather_file" in site else arguments.weather
        options = [*import_options, *(["--column", name] if "load_file" in site else [])]
        wanted.append((name, site, _existing(parser, file), _existing(parser, weather), options))
    if not wanted:
        parser.error(f"{arguments.source} holds no export to use")
    with clocked_service() as api:
        return arguments, [_read(api, *each) for each in wanted]


def _existing(parser, path):
    if path and not path.exists():
        parser.error(f"{path} does not exist")
    return path


def _files(arguments, sites):
    """Each series' file, by the series' name. If the sites file names the files, no others are used."""
    if arguments.source.is_file():
        return {_unpacked_name(arguments.source).stem: arguments.source}
    files = {name: arguments.source / site["load_file"] for name, site in sites.items() if "load_file" in site}
    if not files:
        others = {each.resolve() for each in (arguments.sites, arguments.weather) if each}
        others |= {(arguments.source / site.get("weather_file", "")).resolve() for site in sites.values()}
        exports = (file for file in sorted(arguments.source.iterdir()) if file.suffix.lower() in EXPORTS)
        files = {_unpacked_name(file).stem: file for file in exports if file.resolve() not in others}
    return {name: file for name, file in files.items() if not arguments.only or name in arguments.only}


def _unpacked_name(file):
    return Path(file.name.removesuffix(".gz"))


def _sites(file):
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines())) if file else []
    if rows and "name" not in rows[0]:
        sys.exit(f"{file} needs a column called name, which holds each file's name without its ending.")
    return {row["name"]: {column: cell for column, cell in row.items() if cell} for row in rows}


def _read(api, name, site, file, weather_file, import_options):
    """Imports the files as a user would, and takes their means back from the service."""
    stored = Site(api, re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:LONGEST_NAME] or "series")
    if (created := api.put(stored.path, json=_settings_of(site))).is_error:
        sys.exit(f"{file}: {created.json()['detail']}")
    _import(stored, file, import_options)
    if weather_file:
        _import(stored, weather_file, [])
    load, weather = read_back(stored, "/load"), read_back(stored, "/weather")
    if load.empty:
        sys.exit(f"{file} holds no complete hour of load.")
    longest = read_back(stored, "/load", raw=True).interval_minutes.quantile(USUAL_READINGS)
    minutes = next(step for step in INTERVALS if step >= round(longest))
    intervals = load if minutes == 60 else read_back(stored, "/load", interval_minutes=minutes)
    api.delete(stored.path)
    frame = load[["load"]].join(weather.select_dtypes("number"), how="outer").reindex(_stamps(load.index, 60))
    intervals = intervals[["load"]].reindex(_stamps(load.index, minutes)).reset_index()
    series = Series(stored.id, site, frame.dropna(axis="columns", how="all").reset_index(), intervals)
    series.require(SHORTEST_HISTORY)
    return series


def _import(site, file, options):
    if file.suffix == ".gz":
        (unpacked := site.api.folder / _unpacked_name(file)).write_bytes(gzip.decompress(file.read_bytes()))
        file = unpacked
    imported = run(site.api.folder, "import", file.resolve(), "--substation", site.id, *options)
    print(imported.stderr, end="", file=sys.stderr)
    if imported.returncode:
        sys.exit(imported.returncode)


def _stamps(hours, minutes):
    """Every interval from the start of the first of these hours to the end of the last."""
    end = pd.Timestamp(hours[-1]) + pd.Timedelta(hours=1)
    times = pd.date_range(pd.Timestamp(hours[0]), end, freq=f"{minutes}min", inclusive="left")
    return times.strftime("%Y-%m-%dT%H:%M:%SZ").rename("timestamp")
