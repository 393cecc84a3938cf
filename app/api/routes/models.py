"""Routes that list the available models and each substation's trained models."""

from typing import Any, Literal

from fastapi import Response
from pydantic import Field

from app.api.csv_answers import DownloadDep, also_as_files, table_of
from app.api.paging import ListPaging, NextCursor
from app.api.parameters import ContextDep, SubstationDep
from app.api.rights import needs
from app.api.routing import SUBSTATION, answers, new_router
from app.api.schemas import Answer, Moment, example
from app.domain.errors import UnknownSubstation
from app.forecasting.models.interface import Target
from app.forecasting.models.naive import SeasonalNaive
from app.forecasting.models.registry import SERVING
from app.services.training import fitting
from app.store.models import ModelRecord

router = new_router("Training")


class KindOut(Answer):
    name: str
    description: str
    targets: list[Target] = Field(
        description=(
            "What the model can forecast. With `load` it can be a substation's `model`, and with `peak` its "
            "`peak_model`."
        )
    )
    hours_needed: int = Field(description="The minimum number of hours of load that the model needs for training.")
    options: dict[str, Any] = Field(
        description="The JSON schema of each option that the model accepts in `model_options`."
    )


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


class RescaledOut(Answer):
    start: str = Field(description="The start of the stretch, in UTC.")
    end: str = Field(description="The end of the stretch, in UTC.")
    factor: float = Field(description="The readings were this many times too large, and were divided by it.")
    message: str


class FittedOut(Answer):
    id: str
    target: Target = Field(
        description="The target is `peak` for a `peak_model` that differs from the `model`, and otherwise `load`."
    )
    name: str
    options: dict[str, Any]
    status: Literal["accepted", "rejected"] = Field(
        description="A fit is `rejected` if it is clearly worse than the previous one, which then stays in use, or if "
        "it is damaged."
    )
    damaged: bool = Field(False, description="Whether the stored fit was found to be unreadable.")
    in_use: bool = Field(description="Whether current forecasts are made with this fit.")
    created_at: Moment
    trained_from: Moment = Field(description="The start of the load that the model was trained on.")
    trained_until: Moment = Field(description="The end of the load that the model was trained on.")
    hours: int = Field(description="The number of hours of load that the model was trained on.")
    hyperparameters: dict[str, Any] = Field(
        description="The values that the training chose. They differ from model to model."
    )
    scores: dict[str, Any] = Field(
        description="The errors that were measured during training to decide whether to accept this fit."
    )
    rescaled: list[RescaledOut] = Field(
        description="The stretches of the history that had another scale or sign, and were corrected for the training."
    )
    flagged_hours: dict[str, int] = Field(description="How many hours the training left out, by their flag.")

    @classmethod
    def of(cls, record: ModelRecord, *, in_use: bool) -> "FittedOut":
        damage = {"status": "rejected", "damaged": True} if record.status == "damaged" else {}
        return cls.model_validate(vars(record) | fitting.faults_of(record) | {"in_use": in_use} | damage)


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
                    "rescaled": [],
                    "flagged_hours": {"spike": 1},
                }
            ],
            "next_cursor": None,
        }
    )

    models: list[FittedOut]
    next_cursor: NextCursor


@router.get("/v1/models", response_model=KindPage, responses=answers() | also_as_files(KindOut.model_fields))
@needs("read", for_limited_keys=True)
def list_kinds_of_model(paging: ListPaging, download: DownloadDep) -> KindPage | Response:
    """Lists the models that can be chosen as a substation's `model` or `peak_model`."""
    if download:
        return download.of_fleet(table_of("models", KindOut, map(_kind, SERVING["peak"])))
    page, cursor = paging.cut_by_position(list(SERVING["peak"]))
    return KindPage(models=[_kind(name) for name in page], next_cursor=cursor)


@router.get(
    f"{SUBSTATION}/models",
    response_model=FittedPage,
    responses=answers(UnknownSubstation) | also_as_files(FittedOut.model_fields),
)
@needs("read")
def list_fitted_models(
    substation: SubstationDep, paging: ListPaging, download: DownloadDep, context: ContextDep
) -> FittedPage | Response:
    """Lists the substation's most recent fits, the newest first, with their hyperparameters and scores."""
    records, in_use = fitting.models_of(context, substation)
    shown = [FittedOut.of(record, in_use=record in in_use) for record in records]
    if download:
        return download.of(substation, table_of("models", FittedOut, shown))
    page, cursor = paging.cut_by_position(shown)
    return FittedPage(models=page, next_cursor=cursor)
