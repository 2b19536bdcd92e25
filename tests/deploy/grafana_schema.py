"""Grafana's schema, as the typed models that Grafana Labs generates from it. They parse anything, so this checks."""

import enum
import json
import types
import typing

from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard


def problems(document):
    register_default_plugins()
    model = Dashboard.from_json(document)
    kept = json.loads(json.dumps(model, cls=JSONEncoder))
    return [*_unknown_keys(document, kept, ""), *_wrong_types(model, Dashboard, "")]


def _unknown_keys(given, kept, path):
    if isinstance(given, dict):
        for key, value in given.items():
            yield from _unknown_keys(value, kept[key], f"{path}.{key}") if key in kept else [f"{path}.{key} is unknown"]
    elif isinstance(given, list):
        for index, pair in enumerate(zip(given, kept, strict=True)):
            yield from _unknown_keys(*pair, f"{path}[{index}]")


def _wrong_types(value, kind, path):
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        yield from min((list(_wrong_types(value, option, path)) for option in arguments), key=_how_far_off(path))
    elif origin is list and isinstance(value, list):
        for index, item in enumerate(value):
            yield from _wrong_types(item, arguments[0], f"{path}[{index}]")
    elif hasattr(value, "to_json") and isinstance(kind, type) and isinstance(value, kind):
        for name, hint in typing.get_type_hints(type(value)).items():
            yield from _wrong_types(getattr(value, name), hint, f"{path}.{name}")
    elif hasattr(kind, "from_json") and isinstance(value, dict):  # the models leave some parts unparsed
        yield from _wrong_types(kind.from_json(value), kind, path)
    elif not _is_a(value, kind):
        yield f"{path} is {value!r}"


def _how_far_off(path):
    return lambda found: (any(problem.startswith(f"{path} is") for problem in found), len(found))


def _is_a(value, kind):
    if typing.get_origin(kind) is typing.Literal:
        return value in typing.get_args(kind)
    if isinstance(kind, enum.EnumType):
        return value in list(kind)
    return isinstance(value, (int, float) if kind is float else typing.get_origin(kind) or kind)
