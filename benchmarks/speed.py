"""Training and forecasting on a series' last two years, over HTTP and on one thread, as ratios to OpenSTEF."""

import timeit
from pathlib import Path
from statistics import median

from benchmarks.series import TWO_YEARS, ask_peers, parser_for, peak_megabytes, scratch_service, series_of, show

ROUNDS, NIGHTS = 3, 3


def one_round(api, series, number):
    site, end = api.create(f"{series.name}-{number}", **series.settings), len(series.frame) - 24 * (NIGHTS + 3)
    first = max(0, end - TWO_YEARS)
    series.send(site, slice(first, end), slice(first, None))
    cold, nightly, fresh = timeit.timeit(site.train, number=1), [], []
    for _ in range(NIGHTS):
        series.send(site, slice(end, end := end + 24))
        nightly.append(timeit.timeit(site.train, number=1))
    for hour in range(end, end + 24):
        series.send(site, slice(hour, hour + 1))
        fresh.append(timeit.timeit(lambda: site.forecast(origin="latest"), number=1))
    return cold, median(nightly), median(fresh)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--peer-python", required=True, help="see peers.py")
    arguments = parser.parse_args()
    for series in series_of(arguments):
        with scratch_service() as api:
            rounds = [
                (*one_round(api, series, n), *ask_peers(arguments.peer_python, "speed", series.file).values())
                for n in range(ROUNDS)
            ]
            cold, nightly, fresh, peer_fit, peer_forecast = map(median, zip(*rounds, strict=True))
            size = max(file.stat().st_size for file in Path(api.process.log.parent).rglob("*.npz"))
            print(f"{series.name}: a model takes {size / 1e6:.1f} MB, a process {peak_megabytes(api.process):.0f} MB")
        pairs = {"first training": (cold, peer_fit), "nightly": (nightly, peer_fit), "forecast": (fresh, peer_forecast)}
        show({name: {"seconds": a, "OpenSTEF": b, "ratio": a / b} for name, (a, b) in pairs.items()})
