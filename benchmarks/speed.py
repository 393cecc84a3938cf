"""Training and forecasting on a series' last two years, over HTTP and on one thread, beside OpenSTEF if it is given."""

import timeit
from statistics import median

from benchmarks.running import ROUNDS, ask_peers, peak_megabytes, scratch_service, show
from benchmarks.series import DAY, TWO_YEARS, parser_for, read_command_line

NIGHTS = 3
"""Nightly trainings in a round, of which the median counts."""

SPARE_DAYS = 3
"""Left after the last night: a day of origins, and the weather that their forecasts look ahead to."""


def one_round(api, series, number):
    site, end = (
        api.create(f"{series.name}-{number}", **series.settings),
        len(series.frame) - DAY * (NIGHTS + SPARE_DAYS),
    )
    first = max(0, end - TWO_YEARS)
    series.send(site, slice(first, end), slice(first, None))
    cold, nightly, fresh = timeit.timeit(site.train, number=1), [], []
    for _ in range(NIGHTS):
        series.send(site, slice(end, end := end + DAY))
        nightly.append(timeit.timeit(site.train, number=1))
    for hour in range(end, end + DAY):
        series.send(site, slice(hour, hour + 1))
        fresh.append(timeit.timeit(lambda: site.forecast(origin="latest"), number=1))
    return {"first training": cold, "nightly": median(nightly), "forecast": median(fresh)}


def peer_round(python, series):
    seconds = ask_peers(python, "speed", series.frame)
    return {"first training": seconds["fit"], "nightly": seconds["fit"], "forecast": seconds["forecast"]}


def medians(rounds):
    return {task: median(each[task] for each in rounds) for task in rounds[0]}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--peer-python", help="a Python that has OpenSTEF, as peers.py describes")
    arguments, all_series = read_command_line(parser)
    for series in all_series:
        ours, theirs = [], []
        with scratch_service() as api:
            for number in range(ROUNDS):
                ours.append(one_round(api, series, number))
                if arguments.peer_python:
                    theirs.append(peer_round(arguments.peer_python, series))
            size = max(file.stat().st_size for file in api.folder.rglob("*.npz"))
            print(f"{series.name}: a model takes {size / 1e6:.1f} MB, a process {peak_megabytes(api.process):.0f} MB")
        rows = {task: {"seconds": seconds} for task, seconds in medians(ours).items()}
        for task, seconds in medians(theirs).items() if theirs else ():
            rows[task] |= {"OpenSTEF": seconds, "ratio": rows[task]["seconds"] / seconds}
        show(rows)
