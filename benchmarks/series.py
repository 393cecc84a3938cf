"""The series that a benchmark runs on: any export that the service reads, or a folder of them."""

import argparse
import csv
import io
import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.running import scratch_service
from tests.support.processes import run
from tests.support.service import ok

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

SETTINGS = ("timezone", "unit", "country", "subdivision")
EXPORTS = (".csv", ".tsv", ".xlsx", ".json")
LONGEST_NAME = 40
"""Leaves room in a substation's id for what the benchmarks append."""


@dataclass(frozen=True)
class Series:
    name: str
    site: dict
    """Its row of the sites file, with the command line's settings where that has none."""
    frame: pd.DataFrame
    """One row an hour, with no row skipped: timestamp, load and any weather."""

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
        _post(site, "/load", self.frame[["timestamp", "load"]][rows])
        if weather_rows:
            _post(site, "/weather", self.frame.drop(columns="load")[weather_rows])


def _post(site, route, table):
    if table.drop(columns="timestamp").notna().any(axis=None):
        ok(site.post(route, table.to_csv(index=False)))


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
    parser.add_argument("--sites", type=Path, help="a CSV that gives those settings for each file, by its name")
    parser.add_argument("--only", nargs="+", help="the names of the files to use, without their endings")
    return parser


def read_command_line(parser):
    """Returns the arguments, and the series that they name."""
    arguments, import_options = parser.parse_known_args()
    for path in filter(None, (arguments.source, arguments.sites)):
        if not path.exists():
            parser.error(f"{path} does not exist")
    files, sites, defaults = _files(arguments), _sites(arguments.sites), _settings_of(vars(arguments))
    if not files:
        parser.error(f"{arguments.source} holds no export to use")
    with scratch_service() as api:
        return arguments, [_read(api, file, defaults | sites.get(file.stem, {}), import_options) for file in files]


def _files(arguments):
    if arguments.source.is_file():
        return [arguments.source]
    exports = (file for file in sorted(arguments.source.iterdir()) if file.suffix.lower() in EXPORTS)
    exports = (file for file in exports if not (arguments.sites and file.samefile(arguments.sites)))
    return [file for file in exports if not arguments.only or file.stem in arguments.only]


def _sites(file):
    rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines())) if file else []
    if rows and "name" not in rows[0]:
        sys.exit(f"{file} needs a column called name, which holds each file's name without its ending.")
    return {row["name"]: {column: cell for column, cell in row.items() if cell} for row in rows}


def _read(api, file, site, import_options):
    """Imports the file as a user would, and takes its hourly means back from the service."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", file.stem).strip("_")[:LONGEST_NAME] or "series"
    path = f"/v1/substations/{name}"
    if (created := api.put(path, json=_settings_of(site))).is_error:
        sys.exit(f"{file}: {created.json()['detail']}")
    imported = run(api.folder, "import", file.resolve(), "--substation", name, *import_options)
    print(imported.stderr, end="", file=sys.stderr)
    if imported.returncode:
        sys.exit(imported.returncode)
    load, weather = (_table(api, f"{path}/{kind}") for kind in ("load", "weather"))
    api.delete(path)
    if load.empty:
        sys.exit(f"{file} holds no complete hour of load.")
    hours = pd.date_range(load.index[0], load.index[-1], freq="h").strftime("%Y-%m-%dT%H:%M:%SZ")
    frame = load[["load"]].join(weather.select_dtypes("number"), how="outer").reindex(hours.rename("timestamp"))
    series = Series(name, site, frame.dropna(axis="columns", how="all").reset_index())
    series.require(SHORTEST_HISTORY)
    return series


def _table(api, path):
    answer = api.get(path, headers={"Accept": "text/csv"}).raise_for_status()
    return pd.read_csv(io.BytesIO(answer.content), index_col="timestamp")
