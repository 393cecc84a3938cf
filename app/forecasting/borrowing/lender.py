"""Checks that an established substation is fit to lend, and turns its load and forecast into a guide."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from app.domain.arrays import Matrix, Vector
from app.domain.time import HOUR
from app.forecasting import safeguards
from app.forecasting.borrowing.likeness import correlations
from app.forecasting.inputs.calendar import Calendar
from app.forecasting.inputs.timeline import Timeline
from app.forecasting.models.interface import PARTS, Model, Prediction
from app.forecasting.models.small.regression import Guides, known_hours

LATEST_HOURS = 24
"""A lender's usable load may end this long before the borrower's. Its own forecast fills the hours between."""

LEAST_OVERLAP = 0.6
"""A lender must have usable load in this share of the hours that the borrower learns from."""

LEAST_LIKENESS = 0.4
"""A lender's load must have this correlation with the borrower's. A lower one may well be chance."""


@dataclass(frozen=True)
class Lender:
    model: Model
    timeline: Timeline
    """Its origin is the end of its usable load, and it ends with the borrower's."""
    prediction: Prediction
    likeness: float

    @classmethod
    def for_borrower(cls, borrower: Timeline, model: Model, own: Timeline) -> Self | None:
        """Returns None if the substation is unlike the borrower, or if its load or its forecast cannot be relied on.

        Both timelines have the same origin and horizon. It is forecast on the borrower's calendar and without its own
        coming transfers and drivers, so that its closures and works are not passed on.
        """
        rows = known_hours(borrower)
        theirs = _ending_alike(own.load, len(borrower.load))[rows]
        shared, since = np.isfinite(theirs), borrower.start + int(rows[0]) * HOUR
        if shared.mean() < LEAST_OVERLAP or own.silent_hours > borrower.silent_hours + LATEST_HOURS:
            return None
        past_switchings = tuple(hour for hour in own.switchings if hour < len(own.load))
        if own.rescaling.change or any(own.start + hour * HOUR > since for hour in past_switchings):
            return None
        likeness = float(correlations(theirs[shared, None], borrower.load[rows][shared])[0])
        if likeness < LEAST_LIKENESS:
            return None
        is_past = np.arange(len(own.calendar)) < len(own.load)
        drivers = {name: np.where(is_past, values, np.nan) for name, values in own.drivers.items()}
        own = replace(own, calendar=_followed_by(own, borrower), switchings=past_switchings, drivers=drivers)
        own = own.rewound(len(own.load) - own.silent_hours, own.silent_hours + own.horizon)
        prediction = safeguards.attempt(model, own)
        if not prediction or any(time > since for time in prediction.shifts):
            return None
        return cls(model, own, prediction, likeness)

    @property
    def lacks_weather(self) -> bool:
        return self.prediction.weather[0] == "typical"

    def guide(self, borrower: Timeline) -> Matrix:
        """Returns rows of the load, its standard error and each of PARTS, standardised, in the borrower's hours."""
        made, hours = self._prediction_for(borrower), len(borrower.calendar)
        measured = np.zeros((2 + len(PARTS), len(self.timeline.load)))
        measured[0] = _without_gaps(self.timeline)
        parts = np.zeros((len(made.quantiles), len(PARTS))) if made.parts is None else made.parts
        coming = np.vstack([made.quantiles.at(0.5), made.quantiles.sd, parts.T])
        rows = np.array([_ending_alike(row, hours) for row in np.hstack([measured, coming])])
        known = rows[0, known_hours(borrower)]
        rows[[0, 2]] -= np.nanmean(known)  # the load, and the calendar's part of it
        standardised: Matrix = np.nan_to_num(rows / np.nanstd(known))
        return standardised

    def _prediction_for(self, borrower: Timeline) -> Prediction:
        if borrower.temperature_offset is None:
            return self.prediction
        offset = np.nan_to_num(_ending_alike(borrower.temperature_offset, len(self.timeline.calendar)))
        return self.model.predict(replace(self.timeline, temperature_offset=offset))


def best_informed(lenders: list[Lender]) -> tuple[Lender, ...]:
    """Leaves out the lenders whose weather is missing, unless that is so for most."""
    informed = [each for each in lenders if not each.lacks_weather]
    return tuple(informed if 2 * len(informed) >= len(lenders) else lenders)


def guides_of(lenders: tuple[Lender, ...], borrower: Timeline) -> Guides:
    rows = np.stack([lender.guide(borrower) for lender in lenders], axis=-1)
    return Guides(rows[0], rows[1], rows[2:], np.array([lender.likeness for lender in lenders]))


def _ending_alike(values: Vector, length: int) -> Vector:
    """Cuts the values at their start to that length, or pads them there with NaN."""
    padded: Vector = np.r_[np.full(length, np.nan), values]
    return padded[-length:]


def _followed_by(own: Timeline, borrower: Timeline) -> Calendar:
    past, coming = own.calendar[: len(own.load)], borrower.calendar[len(borrower.load) :]
    return Calendar(*(np.r_[getattr(past, each.name), getattr(coming, each.name)] for each in fields(Calendar)))


def _without_gaps(timeline: Timeline) -> Vector:
    """Fills each gap with the mean daily shape, joined to the load at both its ends."""
    known, hour = np.flatnonzero(np.isfinite(timeline.load)), timeline.calendar.hour[: len(timeline.load)]
    usual = (np.bincount(hour[known], timeline.load[known], 24) / np.bincount(hour[known], None, 24).clip(1))[hour]
    filled: Vector = usual + np.interp(np.arange(len(hour)), known, (timeline.load - usual)[known])
    return filled
