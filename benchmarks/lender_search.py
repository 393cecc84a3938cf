"""The time of a new substation's search for lenders, as a ratio to that in the smallest fleet of the same run.

The fleet has one time zone, and invented daily shapes that mix homes, offices, night storage and solar panels. Only
the rows that the search reads are stored, so no model is trained.
"""

import argparse
import timeit
import uuid
from collections import defaultdict
from contextlib import ExitStack
from functools import partial

import numpy as np

from app.domain.substation_settings import SubstationSettings
from app.forecasting.borrowing.likeness import Profile, scores
from app.services.forecasts.newcomers import MOST_LENDERS, likely_lenders
from app.store import lenders, models, substations
from app.store.models import ModelRecord
from benchmarks.running import clocked_service, show
from tests.support.series import DAY, hours_before, timeline_of, utc

NOW = utc("2026-06-10 00:00")
NEWCOMERS, NIGHTS = 50, 5
"""Each substation keeps the profiles of this many nightly trainings, as it does by default."""

REPEATS = 7
"""The quickest of these searches counts, since one of a few milliseconds is easily disturbed."""

PEAK_HOURS, SIGNS = np.array([8, 19, 11, 15, 2, 12.5]), np.array([1, 1, 1, 1, 1, -2])


def invented(random, days):
    """Returns a substation's last days, and its position."""
    times = hours_before(NOW, 24 * days)
    apart = (times[:, None] / 3600 - PEAK_HOURS - random.normal(0, 1, len(SIGNS)) + 12) % 24 - 12
    load = 5 + np.exp(-0.5 * (apart / 2.5) ** 2) @ (SIGNS * random.exponential(1, len(SIGNS)))
    position = random.uniform(50, 55), random.uniform(-5, 1)
    return timeline_of(times, load + random.normal(0, 0.1, len(times))), position


def add_substation(connection, id, position):
    settings = SubstationSettings(timezone="UTC", unit="MW", latitude=position[0], longitude=position[1])
    substations.create(connection, id, settings, hours_until_training=0)
    substation = substations.get(connection, id)
    substations.update(connection, substation.key, load_end=NOW)
    return substation


def add_lender(connection, id, profile):
    key = add_substation(connection, id, profile.position).key
    for until in range(NOW - NIGHTS * DAY, NOW, DAY):
        trained = {"created_at": until, "trained_from": 0, "trained_until": until, "for_replay": False, "hours": 0}
        empty = {"options": {}, "hyperparameters": {}, "scores": {}, "faults": {}, "checksum": ""}
        record = ModelRecord(id=uuid.uuid4().hex, target="load", name="gp", status="accepted", **trained, **empty)
        models.add(connection, key, record, b"")
        lenders.add(connection, key, "UTC", record, profile)
    return key


def filled(database, size):
    """Returns the newcomers, which are the same in every fleet, and the lenders' profiles by key."""
    random, fleet = np.random.default_rng(0), {}
    with database.write() as connection:
        made = [invented(random, days=3) for _ in range(NEWCOMERS)]
        newcomers = [(add_substation(connection, f"new-{n}", each[1]), *each) for n, each in enumerate(made)]
        for number in range(size):
            profile = Profile.of(*invented(random, days=7))
            fleet[add_lender(connection, f"old-{number}", profile)] = profile
    return newcomers, fleet


def searched(database, fleet, substation, timeline, position):
    """Returns the milliseconds, the mean score of the lenders found, and that of the best in the whole fleet."""
    with database.read() as connection:
        search = partial(likely_lenders, connection, substation, timeline)
        seconds, keys = min(timeit.repeat(search, number=1, repeat=REPEATS)), search()[:MOST_LENDERS]
    every = dict(zip(fleet, scores(timeline, position, list(fleet.values())), strict=True))
    return 1000 * seconds, np.mean([every[key] for key in keys]), np.mean(sorted(every.values())[-MOST_LENDERS:])


def measured(databases):
    """The fleets take turns, so that other work on the machine slows them alike."""
    fleets, results = {size: filled(database, size) for size, database in databases.items()}, defaultdict(list)
    for number in range(NEWCOMERS):
        for size, (newcomers, fleet) in fleets.items():
            results[size].append(searched(databases[size], fleet, *newcomers[number]))
    ms = {size: np.median(each, axis=0)[0] for size, each in results.items()}
    rows = {}
    for size, each in results.items():
        _, found, best = np.mean(each, axis=0)
        rows[size] = {"search_ms": ms[size], "ratio": ms[size] / ms[min(ms)], "score_found": found, "score_best": best}
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--substations", type=int, nargs="+", default=[100, 1000, 10_000], help="the fleets' sizes")
    sizes = parser.parse_args().substations
    with ExitStack() as services:
        show(measured({size: services.enter_context(clocked_service()).context.database for size in sizes}))
