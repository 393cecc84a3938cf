"""The OpenAPI document: what FastAPI derives from the routes, and what it cannot."""

import math
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from app.api.middleware.access import OPEN_PATHS
from app.api.problems import ProblemOut
from app.api.routing import SUBSTATION
from app.domain.time import DAY, HOUR, Instant, floor_hour, iso
from app.domain.weather import VARIABLES
from app.readers.json_readings import ONLY_FOR_FILES, OWNER
from app.readers.options import LoadOptions, WeatherOptions

DESCRIPTION = """
Hourly load forecasts for substations, with prediction intervals.

**From nothing to a forecast.** Open each of these, press *Try it out* and then *Execute*.

1. `PUT /v1/substations/{id}` makes a substation named `example`.
2. `POST /v1/substations/{id}/load` sends it the last three days of invented load.
3. `GET /v1/substations/{id}/forecast` gives its next 24 hours.

Three days give a simple forecast, labelled `fallback`. With 14 days or more, the model `gp` trains by itself.
To send a CSV or xlsx file of your own, choose `multipart/form-data` in step 2.

Times are ISO 8601 with an offset, come back in UTC, and mark the start of an interval. Errors are RFC 9457 problems
with a stable `code`. If the service has a key, enter it under *Authorize*.
"""

Document = dict[str, Any]


def completed(derived: Document, now: Instant) -> Document:
    """Examples of readings end at `now`, so that they can be sent as they are."""
    document = deepcopy(derived)
    document["components"]["schemas"][ProblemOut.__name__] = ProblemOut.model_json_schema()
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}, {}]
    for path in document["paths"].keys() & OPEN_PATHS:
        document["paths"][path]["get"]["security"] = []

    hour = floor_hour(now, "UTC")
    load = [{"timestamp": iso(t), "load": _wave(t, 4, 1.2)} for t in range(hour - 3 * DAY, hour, HOUR)]
    weather = [{"timestamp": iso(t), "temperature": _wave(t, 11, 4)} for t in range(hour, hour + DAY, HOUR)]
    in_unit = {"load": "In the substation's unit."}
    units = {name: variable.unit for name, variable in VARIABLES.items()}
    for path, body in (
        (f"{SUBSTATION}/load", _upload(in_unit, LoadOptions, load)),
        (f"{SUBSTATION}/weather", _upload(units, WeatherOptions, weather)),
        ("/v1/load", _upload(in_unit, LoadOptions, [{OWNER: "example"} | each for each in load[-2:]])),
    ):
        document["paths"][path]["post"]["requestBody"] = body
    return document


def _wave(time: Instant, mean: float, swing: float) -> float:
    return round(mean + swing * (math.cos(2 * math.pi * (time / DAY - 0.65)) + 0.1 * math.sin(time / 37_000)), 2)


def _upload(fields: dict[str, str], options: type[BaseModel], readings: list[dict[str, Any]]) -> Document:
    values = {name: {"type": ["number", "null"], "description": text} for name, text in fields.items()}
    owner = {OWNER: {"type": "string"}} if OWNER in readings[0] else {}
    beside = {
        name: schema
        for name, schema in options.model_json_schema()["properties"].items()
        if name not in (*ONLY_FOR_FILES, "dry_run")
    }
    reading = _object({"timestamp": {"type": "string", "format": "date-time"}} | owner | values, "timestamp", *owner)
    batch = {"readings": {"type": "array", "items": reading, "minItems": 1}} | beside
    lines = [",".join(readings[0]), *(",".join(map(str, each.values())) for each in readings)]
    return {
        "required": True,
        "content": {
            "application/json": {"schema": _object(batch, "readings"), "example": {"readings": readings}},
            "text/csv": {"schema": {"type": "string"}, "example": "\n".join(lines)},
            "multipart/form-data": {"schema": _object({"file": {"type": "string", "format": "binary"}}, "file")},
        },
    }


def _object(properties: Document, *required: str) -> Document:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}
