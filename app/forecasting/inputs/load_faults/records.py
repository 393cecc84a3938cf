"""Finds load far above that of the weeks before, where no one factor explains it well enough to correct it."""

import numpy as np

from app.domain.time import HOUR
from app.forecasting.inputs.load_faults.flags import LONGEST_SPIKE, WEEK
from app.forecasting.inputs.load_faults.rescaling import Stretch
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline

FAR_ABOVE = 2.5
"""Neither weather nor wind takes load to this many times its highest value of a fortnight."""


def far_above_the_record(timeline: Timeline) -> Stretch | None:
    """Compares the later half of the last four weeks with the earlier. The factor is the ratio of their peaks."""
    sizes = np.abs(timeline.load)
    first = max(0, len(sizes) - CONTEXT_HOURS)
    half = (first + len(sizes)) // 2
    is_working = ~timeline.calendar.is_day_off[first:half]
    if (np.isfinite(sizes[first:half]) & is_working).sum() < WEEK or not (record := np.nanmax(sizes[first:half])):
        return None
    high = half + np.flatnonzero(sizes[half:] > FAR_ABOVE * record)
    is_declared = any(stop > half for _, stop in timeline.trusted) or any(at > first for at in timeline.switchings)
    if len(high) <= LONGEST_SPIKE or is_declared:
        return None
    start, end = (timeline.start + int(hour) * HOUR for hour in (high[0], high[-1] + 1))
    return Stretch(start, end, float(sizes[high].max() / record))
