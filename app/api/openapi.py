"""Adds to the OpenAPI document what FastAPI cannot derive from the routes."""

import math
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from app.api.problems import ProblemOut
from app.api.routing import SUBSTATION
from app.domain.substation_settings import ID_PATTERN
from app.domain.time import DAY, HOUR, Instant, floor_hour, iso
from app.domain.weather import VARIABLES
from app.readers.json_readings import ONLY_FOR_FILES, OWNER
from app.readers.options import DriverOptions, LoadOptions, WeatherOptions

DESCRIPTION = """
feedercast forecasts the load of substations, by the hour or at the meter's step, with prediction intervals.

**Get your first forecast.** Open each of these routes in turn, press *Try it out* and then *Execute*.

1. `PUT /v1/substations/{id}` creates a substation with the id `example`.
2. `POST /v1/substations/{id}/load` uploads three days of synthetic load that end at the current hour.
3. `GET /v1/substations/{id}/forecast` returns the forecast for the next 24 hours.

With three days of history, the model `small-gp` makes the forecast. It carries the warning `borrowed` if it leans on
similar substations, and otherwise `fallback`. From 14 days on, the model `gp` is trained automatically.
To send a CSV or xlsx file of your own, choose `multipart/form-data` in step 2.

**Times** are sent in ISO 8601 format with a UTC offset, and are returned in UTC. A timestamp marks the start of its
interval. A forecast's *origin* is the time at which it starts, and an hour's *lead* says how far ahead that hour lies.

**Errors** are RFC 9457 problem documents. Each has a stable `code` for programs and a `detail` for people.

**Keys.** If the service requires an API key, enter it under *Authorize*. Each route says which role its key needs.
"""

Document = dict[str, Any]


def completed(derived: Document, now: Instant) -> Document:
    """Returns the full document. Its example readings end at `now`, so that they can be sent unchanged."""
    document = deepcopy(derived)
    problem = ProblemOut.model_json_schema(ref_template="#/components/schemas/{model}")
    document["components"]["schemas"] |= problem.pop("$defs") | {ProblemOut.__name__: problem}
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}, {}]

    hour = floor_hour(now, "UTC")
    load = [{"timestamp": iso(t), "load": _wave(t, 4, 1.2)} for t in range(hour - 3 * DAY, hour, HOUR)]
    weather = [{"timestamp": iso(t), "temperature": _wave(t, 11, 4)} for t in range(hour, hour + DAY, HOUR)]
    price = [{"timestamp": iso(t), "value": _wave(t, 40, 12)} for t in range(hour, hour + DAY, HOUR)]
    in_unit = {"load": "The mean load over the interval, in the substation's unit unless `unit` is given."}
    units = {name: f"The {name.replace('_', ' ')}, in {variable.unit}." for name, variable in VARIABLES.items()}
    for path, body in (
        (f"{SUBSTATION}/load", _upload(in_unit, LoadOptions, load)),
        (f"{SUBSTATION}/weather", _upload(units, WeatherOptions, weather)),
        (
            f"{SUBSTATION}/drivers/{{name}}",
            _upload({"value": "The driver's value, in any unit."}, DriverOptions, price),
        ),
        ("/v1/load", _upload(in_unit, LoadOptions, [{OWNER: "example"} | each for each in load[-2:]])),
    ):
        document["paths"][path]["post"]["requestBody"] = body
    document["paths"]["/v1/substations"]["post"]["requestBody"] = _list_of_substations(document)
    return document


def _wave(time: Instant, mean: float, swing: float) -> float:
    """Returns an example value that follows a daily cycle, with a slower ripple so that no two days are equal."""
    return round(mean + swing * (math.cos(2 * math.pi * (time / DAY - 0.65)) + 0.1 * math.sin(time / 37_000)), 2)


def _upload(fields: dict[str, str], options: type[BaseModel], readings: list[dict[str, Any]]) -> Document:
    values = {name: {"type": ["number", "null"], "description": text} for name, text in fields.items()}
    owner = {OWNER: {"type": "string"}} if OWNER in readings[0] else {}
    beside = {
        name: schema
        for name, schema in options.model_json_schema()["properties"].items()
        if name not in (*ONLY_FOR_FILES, "dry_run", "readings")
    }
    reading = _object({"timestamp": {"type": "string", "format": "date-time"}} | owner | values, "timestamp", *owner)
    batch = {"readings": {"type": "array", "items": reading, "minItems": 1}} | beside
    return _json_or_file(_object(batch, "readings"), "readings", readings)


def _list_of_substations(document: Document) -> Document:
    settings = deepcopy(document["components"]["schemas"]["SubstationIn"]["properties"])
    for field in settings.values():
        field.pop("default", None)  # a setting that is left out keeps its value
    changes = {name: {"anyOf": [field, {"type": "null"}]} for name, field in settings.items()}
    row = _object({"id": {"type": "string", "pattern": ID_PATTERN}} | changes, "id")
    rows = [{"id": id, "timezone": "Europe/London", "unit": "MW", "upper_limit": 6} for id in ("east", "west")]
    return _json_or_file(_object({"substations": {"type": "array", "items": row}}, "substations"), "substations", rows)


def _json_or_file(schema: Document, name: str, rows: list[dict[str, Any]]) -> Document:
    lines = [",".join(rows[0]), *(",".join(map(str, each.values())) for each in rows)]
    return {
        "required": True,
        "content": {
            "application/json": {"schema": schema, "example": {name: rows}},
            "text/csv": {"schema": {"type": "string"}, "example": "\n".join(lines)},
            "multipart/form-data": {"schema": _object({"file": {"type": "string", "format": "binary"}}, "file")},
        },
    }


def _object(properties: Document, *required: str) -> Document:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}
