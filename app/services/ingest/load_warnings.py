"""The warnings about an upload of load that follow from its own values and times, and from what it replaces."""

import numpy as np

from app.domain.arrays import Integers, is_among
from app.domain.counters import are_at_midnight
from app.domain.errors import Notice, counted
from app.domain.readings import MOST_SLACK_SECONDS, Readings, slack
from app.domain.samples import LONGEST_COUNT, Samples
from app.domain.stretch import Stretch
from app.domain.time import DAY, HOUR, MINUTE, floor_hour, iso
from app.readers.parsed import ParsedReadings
from app.readers.steps import RUN

NEGATIVE_SPAN = 2 * DAY
"""Solar backfeed stops each night, so load that is never positive for this long may have the wrong sign."""

RUNNING_TOTAL_RISES = 12
"""Values are warned of as a counter only if they rise this often. With fewer, more ordinary mornings would be."""

RISES_FOR_EACH_RESET, RESET_SHARE = 8, 0.5
"""A counter rises at least this often for each time that it falls, and it falls to under this share of its count."""

LONGEST_MORNING, LEAST_MORNING_RISE = 12 * HOUR, 0.2
"""A load that rises for this long without a break grows by more than this share, and it falls again within a day."""

MANY_GAPS_SHARE = 0.25
"""A meter that drops readings loses fewer than this share. A historian that records on change may skip many more."""


def missing_values(parsed: ParsedReadings) -> tuple[Notice, ...]:
    blank = parsed.time[~parsed.has_value]
    if not len(blank):
        return ()
    message = f"The value is missing in {counted(len(blank), 'row')}. The first is for {iso(blank[0])}."
    return (Notice("missing_values", message),)


def never_positive(load: Readings) -> tuple[Notice, ...]:
    if load.seconds.sum() < NEGATIVE_SPAN or (load.value > 0).any() or not load.value.any():
        return ()
    message = (
        f"The load is never positive in {counted(int(load.seconds.sum() // DAY), 'day')} of readings. Unless this is a "
        "generator, its sign may be reversed. To correct that, send the readings again with scale=-1, or with the "
        "opposite of the scale that you gave."
    )
    return (Notice("negative_load", message),)


def running_total(readings: Readings, *, is_energy: bool) -> tuple[Notice, ...]:
    """Warns of values that never fall, except as a counter does when it is reset or rolls over."""
    sizes = np.abs(readings.value)
    before, after = sizes[:-1], sizes[1:]
    rises, falls = int((after > before).sum()), after < before
    if rises < max(RUNNING_TOTAL_RISES, RISES_FOR_EACH_RESET * falls.sum()):
        return ()
    span, growth = readings.end[-1] - readings.start[0], (after - before)[~falls].sum()
    outlasts_a_morning = span >= DAY or (span > LONGEST_MORNING and growth < LEAST_MORNING_RISE * sizes.max())
    if (after[falls] >= RESET_SHARE * before[falls]).any() or not (is_energy or outlasts_a_morning):
        return ()
    message = (
        f"The values never fall{', except to start again from near zero' if falls.any() else ''}, so they may be a "
        "meter's running total. If they are, send them again with readings=cumulative."
    )
    return (Notice("running_total", message),)


def counter_gaps(new: Samples, after: Stretch) -> tuple[Notice, ...]:
    """Warns where a counter's readings give no load."""
    notices, stored = [], after.samples
    at = np.searchsorted(stored.time, np.intersect1d(stored.unexplained(after.timezone), new.time))
    is_nightly = are_at_midnight(stored.time[at], stored.value[at] == 0, after.timezone)
    loses_load = stored.time[at] - stored.time[at - 1] > MOST_SLACK_SECONDS
    if len(midnights := stored.time[at[is_nightly & loses_load]]):
        message = (
            f"The counter shows 0 at {counted(len(midnights), 'midnight')}, first at {iso(midnights[0])}. The load "
            "since the reading before is unknown, and is left as a gap. To close it, also send the count at 23:59."
        )
        notices.append(Notice("counter_reset", message))
    if len(resets := stored.time[at[~is_nightly]]):
        message = (
            f"The counter fell or leapt {counted(len(resets), 'time')} without rolling over, first at "
            f"{iso(resets[0])}. The load just before each such reading is unknown, and is left as a gap. If the values "
            "are not a meter's counter, send them again with readings=means."
        )
        notices.append(Notice("counter_reset", message))
    if len(new) > 1 and np.diff(new.time).min() > LONGEST_COUNT:
        message = (
            f"The counter's readings are all more than {LONGEST_COUNT // MINUTE} minutes apart, so they give no hourly "
            "load. Send a reading for each hour, or more often."
        )
        notices.append(Notice("incomplete_hours", message))
    return tuple(notices)


def incomplete_hours(new: Readings, after: Stretch) -> tuple[Notice, ...]:
    """Warns if the readings leave their hours without a value, as they do when their length is underestimated."""
    end = floor_hour(int(new.start[-1]), after.timezone)
    first = max(floor_hour(int(new.start[0]), after.timezone) - HOUR, end - DAY)
    stored = after.means
    stored = stored[slice(*np.searchsorted(stored.start, [first, end]))]
    begun = np.unique((stored.start - first) // HOUR)
    if not len(begun) or np.isfinite(stored.hourly(first, (end - first) // HOUR)[begun]).any():
        return ()
    message = (
        f"The readings before {iso(end)} are stored as {stored.seconds[-1] / MINUTE:g} minutes long. They cover less "
        "than half of each hour, so those hours have no value. If the readings last longer, set interval_minutes and "
        "send them again. If each value holds until the next, set readings=samples."
    )
    return (Notice("incomplete_hours", message),)


def many_gaps(parsed: ParsedReadings, seconds: Integers) -> tuple[Notice, ...]:
    """Warns of a grid that has as many gaps as a historian leaves when it records only changes."""
    gaps = np.diff(parsed.time) > (seconds + slack(seconds))[:-1]
    if parsed.declared_kind or parsed.is_energy or gaps.sum() < max(RUN, MANY_GAPS_SHARE * len(gaps)):
        return ()
    message = (
        f"{gaps.sum():,} of the {len(parsed):,} readings are followed by a gap, which is left without load. If the "
        "meter records only changes, so that each value holds until the next, set readings=samples and send them again."
    )
    return (Notice("incomplete_hours", message),)


def replaced_others(new: Readings, before: Stretch, after: Stretch) -> tuple[Notice, ...]:
    """Warns if stored readings gave way to ones at other times or of another length. A correction needs no warning."""
    means, samples = before.sent[~before.sent.found_in(after.sent)], before.samples[before.samples.has_value]
    if not len(means) and not len(samples):
        return ()
    shortened = is_among(means.start, after.sent.start) & ~is_among(means.start, new.start)
    corrected = np.isin(means.seconds, new.seconds) | is_among(means.start, after.samples.time)
    kept = is_among(samples.time, after.samples.time) | is_among(samples.time, new.start)
    if not len(times := np.r_[means.start[~shortened & ~corrected], samples.time[~kept]]):
        return ()
    message = (
        f"These readings replaced {counted(len(times), 'stored reading')} with a different interval, starting at "
        f"{iso(times.min())}. If the interval was inferred wrongly, set interval_minutes and send both sets of "
        "readings again."
    )
    return (Notice("replaced_readings", message),)
