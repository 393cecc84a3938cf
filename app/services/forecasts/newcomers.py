"""Finds what forecasts a new substation: the established substations that it resembles, or else the small GP."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from app.domain.errors import Unavailable
from app.domain.loan import Loan
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant
from app.forecasting.borrowing import likeness
from app.forecasting.borrowing.lender import LATEST_HOURS, Lender, best_informed
from app.forecasting.borrowing.model import ESTABLISHED_HOURS, Borrowing, may_lend, own_share
from app.forecasting.forecast import Forecast
from app.forecasting.inputs.timeline import CONTEXT_HOURS, Timeline
from app.forecasting.models.covariates import climates_of
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.small.model import SmallGP
from app.services.context import Context
from app.services.forecasts.fitted import Fitted
from app.services.history.model_inputs import read_stored, site_of
from app.store import lenders, substations

MOST_LENDERS = 6
"""Each lender costs a forecast of its own. More than this gain no accuracy."""

MOST_TRIED = 16
"""The search gives up after this many substations, so that its cost is bounded even if all are late or unlike."""


def helped(
    context: Context,
    connection: sa.Connection,
    substation: Substation,
    fitted: Fitted,
    timeline: Timeline,
    *,
    replay: bool,
    issued_by: Instant | None = None,
) -> Fitted:
    """Returns `fitted` with the model that is to forecast this timeline. Only a new substation's is changed."""
    hours = _hours_of_load(substation, fitted, timeline)
    is_peak_model = fitted.record and fitted.record.target == "peak"
    if hours >= ESTABLISHED_HOURS or substation.settings.model != BlendedGP.name or is_peak_model:
        return fitted
    if not isinstance(fitted.model, BlendedGP | SmallGP):
        fitted = replace(fitted, model=SmallGP.untrained(), stand_in=SmallGP.name)

    def as_lender(other: Substation) -> Lender | None:
        theirs = Fitted.newest(context, connection, other, "load", timeline.origin)
        if not theirs.record or not may_lend(theirs.record.name, theirs.record.hours):
            return None
        origin, horizon = timeline.origin, timeline.horizon
        stored = read_stored(connection, other, origin - CONTEXT_HOURS * HOUR, origin + horizon * HOUR)
        own = stored.knowing(climates_of(theirs.model)).timeline(
            origin, CONTEXT_HOURS, horizon, replay=replay, issued_by=issued_by
        )
        model = theirs.in_scale_with(own).model
        return Lender.for_borrower(timeline, model, own) if model else None

    found, versions = _first_lenders(connection, substation, timeline, as_lender)
    fitted = replace(fitted, loan=Loan(context.clock(), versions, lenders.last_offer(connection)))
    own = fitted.model if isinstance(fitted.model, BlendedGP) else None
    return replace(fitted, model=Borrowing(found, own, own_share(hours))) if found else fitted


def _hours_of_load(substation: Substation, fitted: Fitted, timeline: Timeline) -> int:
    """Counts what the model has learnt from and what has come since. Without a model, it takes the history's span."""
    if not fitted.record:
        return (timeline.origin - (substation.load_start or timeline.origin)) // HOUR
    since = timeline.load[max(0, (fitted.record.trained_until - timeline.start) // HOUR) :]
    return fitted.record.hours + int(np.isfinite(since).sum())


def likely_lenders(connection: sa.Connection, substation: Substation, timeline: Timeline) -> list[int]:
    """Returns the keys of the substations to try, the most promising first. It reads none of their load."""
    profile = likeness.Profile.of(timeline, site_of(substation).coordinates)
    since = timeline.origin - (timeline.silent_hours + LATEST_HOURS) * HOUR
    near = lenders.near(connection, substation.key, substation.timezone, profile, since, timeline.origin)
    scores = likeness.scores(timeline, profile.position, list(near.values()))
    return [key for _, key in sorted(zip(-np.nan_to_num(scores, nan=-1), near, strict=True))][:MOST_TRIED]


def _first_lenders(
    connection: sa.Connection,
    substation: Substation,
    timeline: Timeline,
    as_lender: Callable[[Substation], Lender | None],
) -> tuple[tuple[Lender, ...], dict[int, int]]:
    """Returns the lenders, and the versions of all the substations that were tried."""
    found: list[Lender] = []
    versions = {}
    for key in likely_lenders(connection, substation, timeline):
        other = substations.reread(connection, key)
        versions[key] = other.inputs_version
        if other.timezone == substation.timezone and not other.is_group and (lender := as_lender(other)):
            found.append(lender)
        if len(found) == MOST_LENDERS:
            break
    return best_informed(found), versions


def with_lenders_news(context: Context, substation: Substation, origin: Instant) -> Substation:
    """Marks a borrower's forecast from that origin as outdated if its lenders have changed since it was made.

    For a group, it does so for each member that borrows, which outdates the group's forecast too.
    """
    loans = {each.key: each.loan for each in substation.metered if each.loan and each.is_issued(origin)}
    if not loans:
        return substation
    with context.database.read() as connection:
        tried = substations.by_keys(connection, {key for loan in loans.values() for key in loan.versions})
        versions, last_offer = {each.key: each.inputs_version for each in tried}, lenders.last_offer(connection)
    if outdated := sorted(key for key, loan in loans.items() if loan.is_outdated(versions, last_offer)):
        with suppress(Unavailable), context.database.write() as connection:  # the stored one then warns of the fault
            for key in outdated:
                substations.inputs_changed(connection, key)
            return substations.reread(connection, substation.key)
    return substation


def may_borrow(forecast: Forecast) -> bool:
    """Whether news of other substations may change it, although its own inputs stay the same."""
    return any(each.code in ("borrowed", "short_history") for each in forecast.warnings)
