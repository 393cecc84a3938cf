"""Converts a SubhourlyPlan to the bytes that are stored with its hourly forecast, and back."""

import math
import struct
from dataclasses import astuple

import numpy as np

from app.domain.time import HOUR
from app.forecasting.inputs.fine import ReadingCheck
from app.forecasting.subhourly.plan import SubhourlyPlan

_HEADER = struct.Struct("<3H2?6d")
"""The step, the hours and the meter's intervals in an hour; two switches; two numbers; and the ReadingCheck."""


def _arrays(seconds: int, hours: int, native: int) -> dict[str, tuple[str, tuple[int, ...]]]:
    """The type and the shape of each array, in the order in which they follow the header."""
    intervals = hours * HOUR // seconds
    return {
        "expected_readings": ("<f8", (native,)),
        "readings_factor": ("<f8", (native, native)),
        "sd": ("<f4", (hours,)),
        "departure": ("<f4", (intervals,)),
        "responses": ("<f2", (intervals, native)),
        "rest": ("<f2", (intervals,)),
    }


def encode(plan: SubhourlyPlan) -> bytes:
    sizes = plan.seconds, len(plan.sd), len(plan.expected_readings)
    numbers = plan.takes_readings, plan.never_negative, plan.persistence, plan.steadiness, *astuple(plan.check)
    arrays = (getattr(plan, name).astype(kind).tobytes() for name, (kind, _) in _arrays(*sizes).items())
    return _HEADER.pack(*sizes, *numbers) + b"".join(arrays)


def decode(content: bytes) -> SubhourlyPlan:
    seconds, hours, native, takes_readings, never_negative, persistence, steadiness, *check = _HEADER.unpack_from(
        content
    )
    arrays, offset = {}, _HEADER.size
    for name, (kind, shape) in _arrays(seconds, hours, native).items():
        arrays[name] = np.frombuffer(content, kind, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return SubhourlyPlan(
        seconds=seconds,
        check=ReadingCheck(*check),
        takes_readings=takes_readings,
        never_negative=never_negative,
        persistence=persistence,
        steadiness=steadiness,
        **arrays,
    )
