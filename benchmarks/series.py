"""A folder of hourly CSVs, each headed timestamp,load and any weather, and what the benchmarks share."""

import argparse
import csv
import json
import os
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.processes import server
from tests.support.service import ok

TWO_YEARS, FORTNIGHT = 17_520, 336
SETTINGS = ("timezone", "unit", "country", "subdivision")


@dataclass(frozen=True)
class Series:
    file: Path
    site: dict

    @property
    def name(self):
        return self.file.stem

    @property
    def settings(self):
        return {"timezone": "UTC", "unit": "MW"} | {name: self.site[name] for name in SETTINGS if self.site.get(name)}

    @cached_property
    def frame(self):
        return pd.read_csv(self.file).dropna(axis="columns", how="all")

    @property
    def fortnights(self):
        """The rows at which the four test fortnights start: as listed, or spread over the last year or half."""
        if listed := self.site.get("fortnights"):
            return np.flatnonzero(self.frame.timestamp.isin(listed.split())).tolist()
        last = len(self.frame) - FORTNIGHT - 24
        return np.linspace(max(last - 6600, len(self.frame) // 2), last, 4).astype(int).tolist()

    def stamp(self, row):
        return self.frame.timestamp.iloc[row]

    def send(self, site, rows, weather_rows=None):
        ok(site.post("/load", self.frame[["timestamp", "load"]][rows].to_csv(index=False)))
        if weather_rows and len(self.frame.columns) > 2:
            ok(site.post("/weather", self.frame.drop(columns="load")[weather_rows].to_csv(index=False)))


def parser_for(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="of hourly CSVs")
    parser.add_argument("--sites", type=Path, help="a CSV of name, timezone, unit, country, subdivision, fortnights")
    parser.add_argument("--only", nargs="+", help="names of series")
    return parser


def series_of(arguments):
    sites = {row["name"]: row for row in csv.DictReader(arguments.sites.open())} if arguments.sites else {}
    files = sorted(arguments.folder.glob("*.csv"))
    return [Series(file, sites.get(file.stem, {})) for file in files if file.stem in (arguments.only or [file.stem])]


@contextmanager
def scratch_service(**settings):
    with tempfile.TemporaryDirectory() as folder, server(Path(folder), **{"scheduler": "off"} | settings) as api:
        api.timeout = None  # a backtest of many models is waited for
        yield api


def ask_peers(python, *arguments):
    """Runs peers.py on one thread, in the Python that has them."""
    command = [python, "-P", Path(__file__).with_name("peers.py"), *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "1"}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def family_of(pid):
    """A process and all that descend from it. Linux only."""
    children = " ".join(task.read_text() for task in Path(f"/proc/{pid}/task").glob("*/children")).split()
    return [pid, *(each for child in children for each in family_of(child))]


def peak_megabytes(process):
    """Of the largest process of a running service."""
    peaks = (Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0] for pid in family_of(process.pid))
    return max(map(int, peaks)) / 1024


def show(rows, digits=3):
    print(pd.DataFrame(rows).T.round(digits).to_string(), flush=True)
