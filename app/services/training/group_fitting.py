"""A group's training. Its members have their own models, so it only learns how their errors add up."""

import uuid
from collections.abc import Iterator

from app.domain.substation import Substation
from app.domain.time import DAY, HOUR, Instant
from app.forecasting.groups.pooling import TRIAL_HOURS, Pooling, Trials, largest
from app.forecasting.inputs.timeline import CONTEXT_HOURS
from app.services.context import Context
from app.services.forecasts.fitted import Fitted
from app.services.forecasts.groups import MODEL_NAME
from app.services.history.model_inputs import read_stored
from app.store import load
from app.store.models import ModelRecord


def fit(context: Context, group: Substation, until: Instant, *, for_replay: bool) -> ModelRecord:
    """Returns the record of a model that has no arrays: all that it has learnt is in its hyperparameters."""
    members = group.metered
    with context.database.read() as connection:
        weeks = (
            (load.between(connection, each.key, until - 7 * DAY, until), group.factor_of(each)) for each in members
        )
        tried = [members[position] for position in largest(weeks, until)]
    pooling = Pooling.fit(_trials(context, group, tried, until), is_sample=len(tried) < len(members))
    start = max(until - TRIAL_HOURS * HOUR, min(each.load_start or until for each in tried))
    return ModelRecord(
        id=uuid.uuid4().hex,
        target="load",
        name=MODEL_NAME,
        options={},
        status="accepted",
        created_at=context.clock(),
        trained_from=start,
        trained_until=until,
        for_replay=for_replay,
        hours=(until - start) // HOUR,
        hyperparameters=pooling.to_json(),
        scores={"trial_mae": None, "previous_trial_mae": None},
        checksum="",
        faults={},
    )


def _trials(context: Context, group: Substation, members: list[Substation], until: Instant) -> Iterator[Trials]:
    for member in members:
        with context.database.read() as connection:
            fitted = Fitted.newest(context, connection, member, "load", until)
            hours = TRIAL_HOURS + max(CONTEXT_HOURS, fitted.context_hours)
            stored = read_stored(connection, member, until - hours * HOUR, until)
        yield Trials.of(stored, fitted.model, group.factor_of(member), until)
