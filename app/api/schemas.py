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
    code: str = Field(description="A stable identifier of the warning or error, which programs can rely on.")
    message: str = Field(description="An explanation for people. The wording may change between releases.")


def left_out_if_none(description: str) -> Any:
    """Declares a field that an answer omits when it has no value, and that the schema therefore does not require."""
    return Field(None, description=description, exclude_if=lambda value: value is None)
