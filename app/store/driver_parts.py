"""Stores what drivers add to a forecast as JSON, with a letter for each hour that says whether it was lacking."""

import json

import numpy as np

from app.forecasting.models.interface import DriverPart

KNOWN, LACKING = "k", "l"


def encode(drivers: dict[str, DriverPart]) -> str | None:
    fields = {
        name: {
            "adds": [float(str(value)) for value in part.adds.astype(np.float32)],  # the fewest digits that are exact
            "hours": "".join(np.where(part.lacking, LACKING, KNOWN)),
            "members": part.members,
        }
        for name, part in drivers.items()
    }
    return json.dumps(fields, separators=(",", ":")) if fields else None


def decode(text: str | None) -> dict[str, DriverPart]:
    return {
        name: DriverPart(
            np.array(part["adds"], np.float32), np.array([*part["hours"]]) == LACKING, tuple(part["members"])
        )
        for name, part in (json.loads(text) if text else {}).items()
    }
