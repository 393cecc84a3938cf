"""The kinds of model, and each substation's fitted ones."""

from typing import Any

from pydantic import Field

from app.api.paging import ListPaging, NextCursor
from app.api.parameters import ContextDep, SubstationDep
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import UnknownSubstation
from app.forecasting.models.interface import Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import SERVING
from app.services.training import fitting
from app.store.models import ModelStatus

router = new_router("Training")


class KindOut(Answer):
    name: str
    description: str
    targets: list[Target] = Field(description="With `load` it may be a `model`, and with `peak` a `peak_model`.")
    hours_needed: int = Field(description="The least history that it trains on.")
    options: dict[str, Any] = Field(description="The JSON schema of each of its `model_options`.")


def _kind(name: str) -> KindOut:
    targets = [target for target, kinds in SERVING.items() if name in kinds]
    model = SERVING[targets[0]][name]
    options = model.options_schema.model_json_schema()["properties"]
    return KindOut(
        name=name, description=model.description, targets=targets, hours_needed=model.hours_needed, options=options
    )


class KindPage(Answer):
    model_config = example({"models": [_kind(SeasonalNaive.name).model_dump()], "next_cursor": None})

    models: list[KindOut]
    next_cursor: NextCursor


class FittedOut(Answer):
    id: str
    target: Target = Field(description="`peak` for the fit of a `peak_model` that differs from the `model`.")
    name: str
    options: dict[str, Any]
    status: ModelStatus = Field(description="A fit that is clearly worse than the one before is `rejected`.")
    in_use: bool
    created_at: Moment
    trained_from: Moment
    trained_until: Moment
    hours: int = Field(description="Of load that it learnt from.")
    hyperparameters: dict[str, Any]
    scores: dict[str, Any]


class FittedPage(Answer):
    model_config = example(
        {
            "models": [
                {
                    "id": "c41d9e7b52f3486a8d0e1b7f6a3c5d92",
                    "target": "load",
                    "name": "seasonal-naive",
                    "options": {},
                    "status": "accepted",
                    "in_use": True,
                    "created_at": "2026-06-01T01:00:04Z",
                    "trained_from": "2026-05-22T01:00:00Z",
                    "trained_until": "2026-06-01T01:00:00Z",
                    "hours": 240,
                    "hyperparameters": {"period_hours": 24},
                    "scores": {"trial_mae": 0.21, "previous_trial_mae": None},
                }
            ],
            "next_cursor": None,
        }
    )

    models: list[FittedOut]
    next_cursor: NextCursor


@router.get("/v1/models", responses=answers())
def list_kinds_of_model(paging: ListPaging) -> KindPage:
    """What a substation's `model` and `peak_model` may be."""
    page, cursor = paging.cut_by_position(list(SERVING["peak"]))
    return KindPage(models=[_kind(name) for name in page], next_cursor=cursor)


@router.get(f"{SUBSTATION}/models", responses=answers(UnknownSubstation))
def list_fitted_models(substation: SubstationDep, paging: ListPaging, context: ContextDep) -> FittedPage:
    """The last few fits, the newest first, with their hyperparameters and scores."""
    records, in_use = fitting.models_of(context, substation)
    page, cursor = paging.cut_by_position(records)
    fitted = [FittedOut.model_validate(vars(record) | {"in_use": record in in_use}) for record in page]
    return FittedPage(models=fitted, next_cursor=cursor)
