"""Makes a group's forecast from those of its metered members, however they were come by."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Self

import sqlalchemy as sa

from app.domain.errors import HistoryTooCoarse, NoModel, NotEnoughHistory, Notice, StaleHistory
from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.forecast import Forecast, ModelLabel
from app.forecasting.groups.pooling import Pooling
from app.forecasting.groups.summing import Share, by_name, summed
from app.services.context import Context
from app.services.forecasts import storage_warning
from app.services.forecasts.warnings import about_coarse_history, about_training
from app.store import load, models
from app.store.forecasts import DAMAGE

MODEL_NAME = "group"

FEWEST_ORIGINS = 5
"""With fewer past forecasts than this, about a week's, a group's interval rests mostly on the usual correlation."""


@dataclass(frozen=True)
class Calibrated:
    """What a group's last training before some origin has learnt."""

    pooling: Pooling
    label: ModelLabel

    @classmethod
    def at(cls, connection: sa.Connection, group: Substation, origin: Instant) -> Self:
        if record := models.newest(connection, group.key, "load", origin):
            with suppress(*DAMAGE):
                return cls(
                    Pooling.from_json(record.hyperparameters), ModelLabel(MODEL_NAME, record.id, record.trained_until)
                )
        return cls(Pooling(), ModelLabel(MODEL_NAME, None, origin))


def forecast(
    context: Context, group: Substation, of_member: Callable[[Substation], Forecast], *, live: bool
) -> Forecast:
    """`of_member` must forecast the same intervals for each member."""
    shares = []
    for member in group.metered:
        with naming(group, member):
            shares.append(Share(member.id, of_member(member), group.factor_of(member)))
    origin = shares[0].forecast.origin
    with context.database.quick_read() as connection:
        calibrated = Calibrated.at(connection, group, origin)
    made = summed(shares, calibrated.pooling, group.timezone)
    warnings = (
        *(each for each in made.warnings if each.code != storage_warning.CODE),  # the group finds that for itself
        *_about_calibration(group, calibrated),
        *about_training(calibrated.label, origin, group.training_error if live else None),
    )
    made = replace(made, unit=group.settings.unit, makeup=group.makeup)
    return replace(made, model=calibrated.label, issued_at=context.clock(), warnings=warnings)


def about_its_step(context: Context, group: Substation, origin: Instant) -> tuple[Notice, ...]:
    """Warns if a member's readings are too long for the step at which the group is to be forecast."""
    if group.forecast_seconds == HOUR:
        return ()
    with context.database.quick_read() as connection:
        for member in group.metered:
            if load.are_all_longer(connection, member.key, origin - DAY, origin, group.forecast_seconds):
                return by_name({member.id: [about_coarse_history(group)]})
    return ()


@contextmanager
def naming(group: Substation, member: Substation) -> Iterator[None]:
    """Makes a member's lack of a forecast the group's, with the same code."""
    try:
        yield
    except (NotEnoughHistory, StaleHistory, NoModel, HistoryTooCoarse) as problem:
        raise type(problem)(
            f"The group '{group.id}' cannot be forecast without its member '{member.id}'. {problem}"
        ) from None


def _about_calibration(group: Substation, calibrated: Calibrated) -> Iterator[Notice]:
    if calibrated.pooling.origins < FEWEST_ORIGINS and len(group.metered) > 1:
        cause = (
            "its members have too little history" if calibrated.label.id else "it was not yet trained at this origin"
        )
        yield Notice(
            "uncalibrated",
            f"The group's interval is not yet calibrated on its own errors, because {cause}. The interval assumes that "
            "its members' errors are as alike as usual.",
        )
