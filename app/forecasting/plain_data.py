"""A fitted model as the bytes of an .npz file: arrays, and a JSON manifest for the rest. Nothing is pickled."""

import io
import json
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from app.forecasting.model import Model
from app.forecasting.registry import MODELS

FORMAT = 1
"""Rises when a model's fields change name or meaning. `decode` must then go on reading the older formats."""


def encode(model: Model) -> bytes:
    arrays: dict[str, Any] = {}
    manifest = {"format": FORMAT, "model": model.name, "fields": _flatten(model, "model", arrays)}
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, manifest=np.frombuffer(json.dumps(manifest).encode(), np.uint8), **arrays)
    return file.getvalue()


def decode(content: bytes) -> Model:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        manifest = json.loads(arrays["manifest"].tobytes())
        if manifest["format"] > FORMAT:
            raise ValueError(f"the model has format {manifest['format']}, which needs a newer feedercast")
        model: Model = _rebuild(MODELS[manifest["model"]], manifest["fields"], arrays)
    return model


def _flatten(value: Any, path: str, arrays: dict[str, Any]) -> Any:
    """JSON for the value, in which each array's name stands for the array."""
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return path
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _flatten(item, f"{path}.{key}", arrays) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_flatten(item, f"{path}.{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(kind: Any, value: Any, arrays: Any) -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _rebuild(_hints(kind)[name], item, arrays) for name, item in value.items()})
    if get_origin(kind) is dict:
        return {key: _rebuild(get_args(kind)[1], item, arrays) for key, item in value.items()}
    if get_origin(kind) is tuple:
        return tuple(_rebuild(get_args(kind)[0], item, arrays) for item in value)
    return arrays[value] if isinstance(value, str) and kind is not str and value in arrays else value


_hints = cache(get_type_hints)
