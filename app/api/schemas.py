"""Parts that the answers of several resources share."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from app.domain.time import Instant, iso

Moment = Annotated[Instant, PlainSerializer(iso), WithJsonSchema({"type": "string", "format": "date-time"})]
"""An instant in an answer."""


def example(value: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [value]})


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True, json_schema_serialization_defaults_required=True)


class WarningOut(Answer):
    code: str = Field(description="Stable: programs may rely on it.")
    message: str


class ReceiptOut(Answer):
    model_config = example(
        {"stored": 96, "changed": 96, "start": "2026-06-01T00:00:00Z", "end": "2026-06-02T00:00:00Z", "warnings": []}
    )

    stored: int = Field(description="Readings of this request that are now in the database.")
    changed: int = Field(description="Of those, the ones that were new or had another value.")
    start: Moment | None
    end: Moment | None = Field(description="The end of the last reading's interval.")
    warnings: list[WarningOut]
