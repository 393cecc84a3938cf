"""The faults that histories of load have. Each takes a series and a stretch of it, and returns the faulty series."""

import numpy as np


def scaled(load, stretch, factor):
    faulty = load.copy()
    faulty[stretch] *= factor
    return faulty


def lined(load, stretch, decimals=3):
    """A rounded straight line from the reading before the stretch to its own last one."""
    faulty, length = load.copy(), len(load[stretch])
    first = stretch.indices(len(load))[0]
    faulty[stretch] = np.linspace(load[max(first - 1, 0)], load[stretch][-1], length + 1)[1:].round(decimals)
    return faulty


def copied(load, stretch, lag):
    faulty = load.copy()
    for at in range(*stretch.indices(len(load))):
        faulty[at] = faulty[at - lag] if at >= lag else faulty[at]
    return faulty


def unsigned(load, stretch, ceiling=6553.6):
    faulty = load.copy()
    faulty[stretch] += ceiling * (load[stretch] < 0)
    return faulty


def with_random_fault(rng, load, per_hour=1):
    """Returns a fault's description and the faulty series. Half of the faults last to the end of the history."""
    hours = len(load) // per_hour
    length = int(np.exp(rng.uniform(np.log(6), np.log(hours / 2))))
    first = hours - length if rng.random() < 0.5 else int(rng.integers(0, hours - length))
    stretch = slice(first * per_hour, (first + length) * per_hour)
    faults = [(scaled, factor) for factor in (1000, 0.001, 10, 4, -1)]
    faults += [(lined, 3), (copied, 24 * per_hour), (copied, 168 * per_hour)]
    if np.mean(load < 0) > 0.02:
        word = 65536 * 10.0 ** np.ceil(np.log10(np.nanmax(np.abs(load)) / 10_000))
        faults += [(unsigned, word), (unsigned, 65536 * word)]
    fault, size = faults[rng.integers(len(faults))]
    return f"{fault.__name__} {size:g} for {length} h from hour {first} of {hours}", fault(load, stretch, size)
