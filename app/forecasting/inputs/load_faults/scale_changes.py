"""Finds where the load is suddenly multiplied by a factor, as when a feed changes its unit or its sign.

The history is read forwards. In steady load, a change shows as a break from one hour to the next. Load that passes
through zero is full of breaks, so there it shows as sizes that the last weeks never had.
"""

import numpy as np

from app.domain.arrays import Integers, Mask, Vector
from app.forecasting.inputs.load_faults.flags import DAY, LONGEST_SPIKE, REFERENCE_HOURS, WEEK
from app.forecasting.inputs.load_faults.scale_evidence import (
    BEYOND_REAL,
    LEAST_FACTOR,
    LONGEST_LULL,
    SAME_SCALE,
    Suspect,
    confirmed,
)
from app.forecasting.inputs.load_faults.sizes import Sizes, places_of, ratio

LEAST_BREAK = 2
"""A break is a change by this factor, or of sign, within two hours."""

SIDE, FITTING = 5, 1.4
"""A break's factor must lie within the second ratio of that between the first many hours on either side."""

HEAD = 2 * DAY
"""The first hours have too little before them to be judged by, so they are read backwards from the weeks after."""

RARE = 0.004
"""A size is rare if fewer than this share of the usual hours are like it."""

VANISHING = 0.005
"""Where the load passes through zero, a small size is rare only if it stays under this share of the highest."""

TRIAL_HOURS = (2, 6, DAY, WEEK)
"""A factor is estimated from each of these spans, since nobody knows yet how long the change lasts."""

LOOK_BACK, LOOK_AHEAD = LONGEST_LULL, 3 * WEEK
"""A change is sought this far before the first rare hour, and is judged on at most this many hours after it."""

CLEAR_HOUR, LEAST_EVIDENCE, EVIDENCE_OF_RETURN = 4, 4, 12
"""The log likelihood ratios that one clear hour gives, that a change needs, and that end its trial."""


def scales_of(load: Vector, days_off: Mask, switched: Mask) -> Vector:
    """Returns each hour's scale, as a multiple of some hour's. None starts where a transfer has `switched`."""
    hours, scales = Sizes.of(load, days_off), np.ones(len(load))
    if len(hours) <= 2 * WEEK:
        return _forwards(hours, scales, switched, DAY)
    head = slice(int(hours.index[2 * WEEK]), None, -1)
    backwards = Sizes.of(load[head], days_off[head])
    first = HEAD if backwards[:HEAD].is_steady else len(backwards) - HEAD
    scales[head] = _forwards(backwards, scales[head], switched[head], first)
    return _forwards(hours, scales, switched, HEAD)


def _forwards(hours: Sizes, known: Vector, switched: Mask, at: int) -> Vector:
    """Returns the `known` scales with the changes that are found from `at` on."""
    scales, by_hour, places = known[hours.index], known.copy(), places_of(hours.value)
    last_change = int(np.flatnonzero(np.diff(scales)).max(initial=-1)) + 1
    at = max(at, last_change + LONGEST_SPIKE)
    breaks = np.flatnonzero(np.abs(places[2:] - places[:-2]) > np.log(LEAST_BREAK)) + 2
    while at < len(hours) and len(later := breaks[breaks >= at]):
        at, scale = int(later[0]), float(scales[-1])
        past = slice(max(0, at - REFERENCE_HOURS), at)
        usual = hours[past].over(scales[past] / scale)
        if usual.is_steady:
            suspect = _at_a_break(hours, usual, later)
            if (suspect.fades or suspect.factor < LEAST_FACTOR) and _is_unheard_of(hours[at : at + DAY], usual):
                suspect = _likeliest(hours, usual, last_change, at)
        elif (odd := _odd_hours(usual, hours[at : at + 2 * WEEK + DAY], scale != 1)[: 2 * WEEK]).any():
            at += int(odd.argmax())
            suspect = _likeliest(hours, usual, last_change, at)
        else:
            at += 2 * WEEK
            continue
        first, stop = suspect.first, suspect.stop
        earlier = {other / scale: other for other in np.unique(scales).tolist() if other != scale}
        is_possible = stop > first and suspect.factor != 1 and not switched[hours.index[first]]
        if is_possible and (factor := confirmed(hours.over(scales / scale), suspect, earlier)):
            scales[first:] = by_hour[hours.index[first] :] = earlier.get(factor, scale * factor)
            last_change, at = first, max(at + 1, first + LONGEST_SPIKE)
        else:
            at = max(at + 1, first + 2 if usual.is_steady else min(stop, at + DAY))
    return by_hour


def _is_unheard_of(day: Sizes, usual: Sizes) -> bool:
    """A factory's own breaks hide a change of scale, but not that the load is far above its highest."""
    high = np.abs(day.value) > LEAST_FACTOR * usual.top
    return bool(high[0] and high.sum() > LONGEST_SPIKE)


def _at_a_break(hours: Sizes, usual: Sizes, breaks: Integers) -> Suspect:
    """Takes the hours from the first of the breaks to the one that leads back towards the usual load."""
    first, factor = _measured(hours, usual, int(breaks[0]))
    later = breaks[breaks > first + 2]
    levels = hours.value[later] / usual.shape[hours.index[later] % DAY]
    undoes = np.abs(places_of(levels)) < np.abs(places_of(levels / factor))
    if not undoes.any():
        return Suspect(first, len(hours), factor)
    stop, closing = _measured(hours, usual, int(later[undoes.argmax()]))
    fades = stop - first < WEEK and factor > 0 and ratio(factor) < BEYOND_REAL and ratio(factor * closing) > SAME_SCALE
    return Suspect(first, stop, factor, fades)


def _measured(hours: Sizes, usual: Sizes, near: int) -> tuple[int, float]:
    """Returns the first hour after a break, and its factor.

    The hour at the break may hold both scales, so of the steps into, over and out of it, the one counts that best fits
    the hours on either side. If none fits, the break is a spike or part of a ramp, and has the factor 1.
    """
    first = near - 1 + int(np.abs(np.diff(places_of(hours.value[near - 2 : near + 2]))).argmax())
    is_after_gap = hours.index[first] - hours.index[first - 1] > DAY
    side = WEEK if is_after_gap else SIDE
    sides = hours[max(0, first - side) : first], hours[first : first + side]
    before, after = (float(np.sort(each.value / usual.expected(each))[len(each) // 2]) for each in sides)
    if is_after_gap:
        return first, after / before
    steps = [_step(hours, usual, to, span) for to, span in ((first, 1), (first, 2), (first + 1, 2)) if to < len(hours)]
    fitting = [step for step in steps if step * after / before > 0 and ratio(step, after / before) < FITTING]
    return first, float(np.median(fitting)) if fitting else 1


def _step(hours: Sizes, usual: Sizes, to: int, span: int) -> float:
    """The factor by which the load changed in the hours up to this one, beyond what it usually does then."""
    pair = hours[to - span : to + 1 : span]
    before, after = pair.value / usual.expected(pair)
    return float(after / before)


def _odd_hours(usual: Sizes, coming: Sizes, may_return: bool) -> Mask:
    """Marks where a change may have begun. A lone rare hour is a spike, unless it may return to the first scale."""
    rare, sizes = usual.share_like(coming.value) < RARE, np.abs(coming.value)
    rare &= (sizes > usual.top / LEAST_FACTOR) | (_highest_ahead(sizes, LONGEST_SPIKE + 1) < VANISHING * usual.top)
    rare |= _evidence_of_reversal(usual, coming) >= CLEAR_HOUR
    quietest = _highest_ahead(np.abs(usual.value), DAY)[: 1 - DAY].min()
    is_quiet = (_highest_ahead(sizes, DAY) < quietest / LEAST_BREAK) & (np.arange(len(sizes), 0, -1) >= DAY)
    odd: Mask = is_quiet | (rare & (np.r_[rare[1:], False] | may_return))
    return odd


def _evidence_of_reversal(usual: Sizes, hours: Sizes) -> Vector:
    """Load that crosses zero has most sizes with both signs, so only the time of day shows a reversed sign."""
    evidence = (usual.misfit(hours) - usual.misfit(hours.over(-1))) / 2
    return np.clip(evidence, -CLEAR_HOUR, CLEAR_HOUR) * usual.is_regular


def _highest_ahead(sizes: Vector, hours: int) -> Vector:
    highest: Vector = np.lib.stride_tricks.sliding_window_view(np.r_[sizes, np.zeros(hours - 1)], hours).max(axis=1)
    return highest


def _likeliest(hours: Sizes, usual: Sizes, last_change: int, odd: int) -> Suspect:
    """Returns the stretch and the factor that best explain an odd hour. The stretch is empty if none does."""
    earliest = max(last_change + 1, odd - LOOK_BACK, DAY // 2)
    sizes = np.array([hours[odd : odd + span].times_the_size_of(usual) for span in TRIAL_HOURS])
    sizes = sizes[np.abs(np.log(sizes)) > np.log(LEAST_BREAK)]
    factors, values = np.r_[sizes, -sizes, -1], hours.value[earliest : odd + LOOK_AHEAD]
    evidence = np.log((usual.share_like(values / factors[:, None]) + RARE) / (usual.share_like(values) + RARE))
    if usual.is_regular:
        evidence[-1] = _evidence_of_reversal(usual, hours[earliest : odd + LOOK_AHEAD])
    back = np.cumsum(np.c_[np.zeros(len(factors)), evidence[:, : odd - earliest][:, ::-1]], axis=1)
    ahead = np.cumsum(evidence[:, odd - earliest :], axis=1)
    for sums in back, ahead:
        sums[np.maximum.accumulate(np.maximum.accumulate(sums, axis=1) - sums > EVIDENCE_OF_RETURN, axis=1)] = -np.inf
    total = back.max(axis=1) + ahead.max(axis=1)
    if total[best := int(total.argmax())] < LEAST_EVIDENCE:
        return Suspect(odd, odd, 1)
    first, stop = odd - int(back[best].argmax()), odd + 1 + int(ahead[best].argmax())
    if factors[best] == -1:
        return Suspect(first, stop, -1)
    stretch = hours[first:stop]
    size = stretch.top / usual.top if len(stretch) > WEEK and usual.is_erratic else stretch.times_the_size_of(usual)
    return Suspect(first, stop, float(np.copysign(size, factors[best])))
