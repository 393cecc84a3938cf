"""The names that the code offers beside the routes, and the changes to either that would break a program."""

import re

import typer

from app.cli import commands
from app.domain.errors import Problem
from app.forecasting.models.registry import KINDS
from app.settings import Settings
from tests.support.processes import ROOT
from tests.support.service import metrics_of

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def names_offered(api):
    names = {f"setting FEEDERCAST_{name.upper()}" for name in Settings.model_fields}
    names |= {f"error {kind.status} {kind.code}" for kind in _family(Problem)}
    names |= {
        f"model {kind.name} {option}".strip() for kind in KINDS for option in ("", *kind.options_schema.model_fields)
    }
    metrics = (re.sub(r'="[^"]*"', "", name) for name in metrics_of(api) if name.startswith("feedercast_"))
    names |= {f"metric {name}" for name in metrics if "_created" not in name} | {f"code {each}" for each in _codes()}
    return sorted(names | set(_usages("command", typer.main.get_command(commands))))


def _codes():
    """Of warnings and alerts: those that the source spells out where it makes one, or that the manual lists."""
    source = "".join(file.read_text() for file in (ROOT / "app").rglob("*.py"))
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "forecasts.md").read_text().partition("## Warnings")[2])
    listed = {code for code in re.findall(r"`(\w+)`", " ".join(rows)) if f'"{code}"' in source}
    return listed | set(re.findall(r'(?:Notice|with_warning)\(\s*"(\w+)"', source))


def _family(kind):
    return [kind, *(each for child in kind.__subclasses__() for each in _family(child))]


def _usages(path, command):
    yield path
    yield from (f"{path} {flag}" for parameter in command.params for flag in parameter.opts if flag[0] == "-")
    for name, inner in getattr(command, "commands", {}).items():
        yield from _usages(f"{path} {name}", inner)


def breaking_changes(old, new):
    """Between two OpenAPI documents. All that could be sent still can be, and all that was answered still is."""
    old, new = _operations(old), _operations(new)
    for route, was in old.items():
        if route not in new:
            yield f"{route} is gone"
            continue
        yield from _changes(route, _parameters(was), _parameters(new[route]), sent=True)
        if new[route].get("requestBody", {}).get("required") and not was.get("requestBody", {}).get("required"):
            yield f"{route} needs a body"
        bodies = _bodies(new[route])
        for (status, media_type), body in _bodies(was).items():
            where, now = f"{route} {status} {media_type}", bodies.get((status, media_type))
            if now is None:
                yield f"{where} is gone"
                continue
            yield from _changes(where, body.get("schema", {}), now.get("schema", {}), sent=status == "request")
            if media_type == "text/csv" and status == "200" and not _header(now).startswith(_header(body)):
                yield f"{where} has other columns"
            yield from (f"{where} lost {code}" for code in body.get("examples", {}).keys() - now.get("examples", {}))


def _header(body):
    return body["example"].partition("\n")[0] + ","


def _operations(document):
    def resolved(node):
        if isinstance(node, list):
            return list(map(resolved, node))
        if not isinstance(node, dict):
            return node
        named = document["components"]["schemas"][node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {key: resolved(value) for key, value in (named | node).items() if key != "$ref"}

    return {
        f"{method.upper()} {path}": resolved(operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def _parameters(operation):
    given = operation.get("parameters", [])
    required = [each["name"] for each in given if each.get("required")]
    return {"type": "object", "properties": {each["name"]: each["schema"] for each in given}, "required": required}


def _bodies(operation):
    messages = operation["responses"] | {"request": operation.get("requestBody", {})}
    return {
        (status, media_type): body
        for status, message in messages.items()
        for media_type, body in message.get("content", {"nothing": {}}).items()
        if (status, media_type) != ("request", "nothing")
    }


def _by_type(schema):
    kinds = {}
    for each in schema.get("anyOf", [schema]):
        named = each.get("type", "any")
        kinds |= (
            _by_type(each) if "anyOf" in each else dict.fromkeys(named if isinstance(named, list) else [named], each)
        )
    return kinds


def _changes(where, old, new, *, sent):
    if sent and old.get("default") != new.get("default"):
        yield f"{where} has another default"
    was, now = _by_type(old), _by_type(new)
    if lost := (was.keys() - now if sent else now.keys() - was):
        yield f"{where} {'no longer takes' if sent else 'may now be'} {sorted(lost)}"
    for kind in was.keys() & now:
        yield from _changes_within(where, was[kind], now[kind], sent=sent)


def _changes_within(where, old, new, *, sent):
    if "enum" in new and ("enum" in old or sent) and not set(old.get("enum", [None])) <= set(new["enum"]):
        yield f"{where} lost a value"
    if sent:
        tighter = [name for name in LOWER_BOUNDS if name in new and new[name] > old.get(name, -1e99)]
        tighter += [name for name in UPPER_BOUNDS if name in new and new[name] < old.get(name, 1e99)]
        tighter += ["pattern"] * (new.get("pattern") not in (None, old.get("pattern")))
        yield from (f"{where} has a tighter {name}" for name in tighter)
    before, after = set(old.get("required", [])), set(new.get("required", []))
    yield from (
        f"{where} {name} is {'now' if sent else 'not always'} there"
        for name in (after - before if sent else before - after)
    )
    for name, field in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from _changes(f"{where} {name}", field, new["properties"][name], sent=sent)
        else:
            yield f"{where} {name} is gone"
    for inner in ("items", "additionalProperties"):
        if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
            yield from _changes(where, old[inner], new[inner], sent=sent)
