"""Storing a CSV over HTTP on SQLite, as a ratio to pandas' read_csv and to_sql, while forecasts are read."""

import io
import sqlite3
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.running import ROUNDS, peak_megabytes, scratch_service, show
from tests.support.service import ok

FILE_ROWS = 100_000, 1_000_000
"""Ten times apart, to show whether the time grows in proportion."""

READ_PAUSE_SECONDS = 0.1
"""Between forecast reads: short enough to meet any stall, and long enough not to slow the upload."""


def export_of(rows):
    times = pd.date_range(end="2025-12-31", periods=rows, freq="5min", tz="UTC").strftime("%Y-%m-%dT%H:%M:%SZ")
    load = np.random.default_rng(0).normal(5, 1, rows).round(4)
    return pd.DataFrame({"timestamp": times, "load": load}).to_csv(index=False).encode()


def by_pandas(content):
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(f"{folder}/peer.db")) as database:
        return timeit.timeit(lambda: pd.read_csv(io.BytesIO(content)).to_sql("load", database, index=False), number=1)


def by_feedercast(site, content, other):
    """The seconds that it takes, and the longest that a forecast read took meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        upload, reads = pool.submit(timeit.timeit, lambda: ok(site.post("/load", content)), number=1), []
        while not upload.done():
            reads.append(timeit.timeit(other.forecast, number=1))
            time.sleep(READ_PAUSE_SECONDS)
    return upload.result(), max(reads)


if __name__ == "__main__":
    table = {}
    with scratch_service() as api:
        other = api.create("other").send_history(int(time.time()) // 3600 * 3600, days=3)
        other.forecast()
        for rows in FILE_ROWS:
            content = export_of(rows)
            runs = [
                (*by_feedercast(api.create(f"{rows}-{n}"), content, other), by_pandas(content)) for n in range(ROUNDS)
            ]
            ours, slowest, peer = map(median, zip(*runs, strict=True))
            table[rows] = {"seconds": ours, "pandas": peer, "ratio": ours / peer, "slowest read": slowest}
            table[rows]["MB"] = peak_megabytes(api.process)
    show(table)
