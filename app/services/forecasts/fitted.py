"""Chooses the stored model that makes a forecast: the newest one that is not damaged."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import sqlalchemy as sa

from app.domain.errors import Notice, Unavailable
from app.domain.loan import Loan
from app.domain.substation import Substation
from app.domain.time import HOUR, Instant, iso
from app.forecasting.borrowing.model import ESTABLISHED_HOURS, Borrowing
from app.forecasting.forecast import ModelLabel
from app.forecasting.inputs.timeline import CONTEXT_HOURS, TRAINING_HOURS, Timeline
from app.forecasting.models.gp.blend import BlendedGP
from app.forecasting.models.interface import Model, Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import Choice
from app.services.context import Context
from app.store import models, substations
from app.store.models import ModelRecord


@dataclass(frozen=True)
class Fitted:
    """A substation's model, if it has one."""

    record: ModelRecord | None = None
    model: Model | None = None
    damaged: tuple[ModelRecord, ...] = ()
    """The newer models that were passed over because they cannot be read, the newest first."""
    stand_in: str | None = None
    """The name of `model`, if that is not the one in `record` but was made for this forecast."""
    loan: Loan | None = None

    @classmethod
    def newest(
        cls, context: Context, connection: sa.Connection, substation: Substation, target: Target, until: Instant
    ) -> Self:
        damaged: tuple[ModelRecord, ...] = ()
        for record in models.candidates(connection, substation.key, target, until):
            if model := context.models.get(connection, substation.id, record):
                return cls(record, model, damaged)
            damaged += (record,)
        return cls(damaged=damaged)

    @property
    def context_hours(self) -> int:
        return self.model.context_hours if self.model else CONTEXT_HOURS

    def in_scale_with(self, timeline: Timeline) -> Self:
        """Sets the model aside if the history has been brought to another scale since it was trained."""
        is_outdated = self.record and timeline.rescaling.outdates(self.record.rescaling, self.record.trained_until)
        return replace(self, model=None) if is_outdated else self

    def label(self, timeline: Timeline, *, fell_back: bool) -> ModelLabel:
        if self.record and not fell_back and not self.stand_in:
            return ModelLabel(self.record.name, self.record.id, self.record.trained_until)
        name = self.stand_in if self.stand_in and not fell_back else SeasonalNaive.name
        return ModelLabel(name, None, timeline.origin - timeline.silent_hours * HOUR)

    def with_borrowing(self, warnings: tuple[Notice, ...], wanted: Choice, *, fell_back: bool) -> tuple[Notice, ...]:
        """Adds the warning `borrowed`, which says nothing of the lenders. For `gp`, borrowing is no fallback."""
        if fell_back or not isinstance(self.model, Borrowing):
            return warnings
        message = (
            "This substation is new, so its forecast leans on established substations with a similar load. Its own "
            f"model takes over gradually between {BlendedGP.hours_needed // 24} and {ESTABLISHED_HOURS // 24} days of "
            "history."
        )
        kept = (each for each in warnings if each.code != "fallback" or wanted.kind is not BlendedGP)
        return Notice("borrowed", message), *kept

    def report_damage(self, context: Context, substation: Substation) -> None:
        """Marks the damaged models. If the one in use is among them, a training becomes due, once."""
        if not (news := [each for each in self.damaged if each.status != "damaged"]):
            return
        with suppress(Unavailable), context.database.write() as connection:  # the next forecast would try again
            substations.reread(connection, substation.key, lock=True)
            in_use = models.newest(connection, substation.key, news[0].target)
            models.mark_damaged(connection, [each.id for each in news])
            if in_use in news:
                substations.history_changed(connection, substation.key, TRAINING_HOURS)

    def with_damage(self, warnings: tuple[Notice, ...]) -> tuple[Notice, ...]:
        """Adds the warning about a damaged model. It is also the cause if another kind of model has stood in."""
        if not self.damaged:
            return warnings
        lost = self.damaged[0]
        cause = f"The model {lost.name} that was trained until {iso(lost.trained_until)} is damaged in the database"
        if self.record and self.record.name == lost.name:
            effect = f"the one that was trained until {iso(self.record.trained_until)} is used"
        else:
            effect = "a fallback model is used"
            fallback = f"This forecast was made by a fallback model, because the stored model {lost.name} is damaged."
            warnings = tuple(replace(each, message=fallback) if each.code == "fallback" else each for each in warnings)
        remedy = "The next training replaces it. If this happens again, check the database's disk."
        return (*warnings, Notice("damaged_model", f"{cause}, so {effect}. {remedy}"))
