"""Stores a fitted model as an .npz file, without pickle: a JSON manifest, and its arrays end to end by type."""

import io
import json
import math
from collections import defaultdict
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from app.forecasting.models.interface import Model
from app.forecasting.models.registry import SERVING

FORMAT = 2
"""Raise this when a model's fields change name or meaning. `decode` must go on reading the older formats."""
RENAMED_SINCE_FORMAT_1 = {"sensors": "statistics"}


def encode(model: Model) -> bytes:
    parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
    manifest = {"format": FORMAT, "model": model.name, "target": model.target, "fields": _flatten(model, parts)}
    arrays: dict[str, Any] = {dtype: np.concatenate(each) for dtype, each in parts.items()}
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, manifest=np.frombuffer(json.dumps(manifest).encode(), np.uint8), **arrays)
    return file.getvalue()


def decode(content: bytes) -> Model:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        arrays = dict(file)
    manifest = json.loads(arrays["manifest"].tobytes())
    if manifest["format"] > FORMAT:
        raise ValueError(f"the model has format {manifest['format']}, which needs a newer feedercast")
    stored = {RENAMED_SINCE_FORMAT_1.get(name, name): value for name, value in manifest["fields"].items()}
    model: Model = _rebuild(SERVING[manifest["target"]][manifest["model"]], stored, arrays)
    return model


def _flatten(value: Any, parts: dict[str, list[NDArray[Any]]]) -> Any:
    """JSON for the value, in which each array's place stands for the array."""
    if isinstance(value, np.ndarray):
        before = parts[value.dtype.name]
        place = {"array": value.dtype.name, "offset": sum(map(len, before)), "shape": value.shape}
        before.append(value.ravel())
        return place
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _flatten(item, parts) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_flatten(item, parts) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(kind: Any, value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _rebuild(_hints(kind)[name], item, arrays) for name, item in value.items()})
    if get_origin(kind) is dict:
        return {key: _rebuild(get_args(kind)[1], item, arrays) for key, item in value.items()}
    if get_origin(kind) is tuple:
        return tuple(_rebuild(get_args(kind)[0], item, arrays) for item in value)
    if isinstance(value, dict):
        return arrays[value["array"]][value["offset"] :][: math.prod(value["shape"])].reshape(value["shape"])
    return value


_hints = cache(get_type_hints)
