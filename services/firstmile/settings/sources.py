"""Where settings come from: TOML files and the environment, and how a mistake in them is told."""

import json
import os
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from firstmile.errors import InputError, did_you_mean
from firstmile.files.text import read_text

_PREFIX = "FIRSTMILE_"
_OUTSIDE_SECTIONS = ("CREDENTIALS", "DATA", "TRACKERS")
_MAX_BYTES = 4 * 2**20

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str | int, ...]


def is_setting(variable: str) -> bool:
    """Kubernetes makes variables such as FIRSTMILE_SCHEDULER_PORT of its own, which are not ours to refuse."""
    return variable.startswith(_PREFIX) and ("__" in variable or variable.removeprefix(_PREFIX) in _OUTSIDE_SECTIONS)


class Layers:
    """Values laid over one another, each remembering where it came from."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._origins: dict[Key, str] = {}

    def add(self, values: Mapping[str, Any], origin: str) -> None:
        self._merge(self._values, values, (), origin)

    def add_file(self, path: Path) -> None:
        text = read_text(path, _MAX_BYTES)
        try:
            self.add(tomllib.loads(text), str(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(str(error), text)}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{path}: a value is nested too deeply or is too long") from None

    def add_environment(self) -> None:
        for variable in sorted(filter(is_setting, os.environ)):
            if (value := _from_variable(os.environ[variable])) != "":
                for name in reversed(variable.removeprefix(_PREFIX).lower().split("__")):
                    value = {name: value}
                self.add(value, variable)

    def _merge(self, into: dict[str, Any], values: Mapping[str, Any], above: Key, origin: str) -> None:
        for name, value in values.items():
            self._origins[*above, name] = origin
            if isinstance(value, dict):
                if not isinstance(into.get(name), dict):
                    into[name] = {}
                self._merge(into[name], value, (*above, name), origin)
            else:
                into[name] = value

    def validate(self, model: type[Model], folder: Path) -> Model:
        """Relative paths start at `folder`. Pydantic's own message is not passed on: a value may be a secret."""
        try:
            return model.model_validate(self._values, context=folder)
        except ValidationError as error:
            # A misspelt key also makes the right one go missing, and the spelling is what to mend.
            first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key = first["loc"]
        origin = next((self._origins[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self._origins), "settings")
        name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in key)
        if first["type"] == "extra_forbidden":
            raise InputError(f"{origin}: unknown setting {name!r}{_suggestion(model, key)}")
        cause = "should be a section" if first["type"] == "model_type" else first["msg"]
        cause = cause.removeprefix("Value error, ").removeprefix("Input ").replace("Field required", "is missing")
        raise InputError(": ".join(filter(None, (origin, name, cause))))


def _from_variable(text: str) -> Any:
    try:
        return json.loads(text) if text.startswith(("[", "{")) else text
    except (ValueError, RecursionError):
        return text  # "[::1]:8080", say


def _toml_hint(error: str, text: str) -> str:
    if "\\" in text and ("Unescaped" in error or "hex" in error):
        return "; put a path with backslashes in 'single quotes'"
    if "Invalid value" in error:
        return '; text needs straight "quotes", and true and false are in lower case'
    return "; write decimals with a point, and put text in quotes" if "Expected newline" in error else ""


def known_keys(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Every section and key, outermost first."""
    for name, field in model.model_fields.items():
        yield (name,)
        for section in _sections_in(field.annotation):
            yield from ((name, *key) for key in known_keys(section))


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)


def _suggestion(model: type[BaseModel], key: Key) -> str:
    *section, word = (part for part in key if isinstance(part, str))
    known = list(known_keys(model))
    beside = [last for *above, last in known if above == section]
    if hint := did_you_mean(word, beside):
        return hint
    if elsewhere := [".".join(other) for other in known if other[-1] == word.lower()]:
        return f"; did you mean {elsewhere[0]!r}?"
    return f"; the choices are {', '.join(beside)}"


def to_toml(values: Mapping[str, Any]) -> str:
    return "".join(f"{_toml_key(key)} = {_toml_value(value)}\n" for key, value in values.items())


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.replace("-", "_").isidentifier() else _toml_value(key)


def _toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    if hasattr(value, "get_secret_value"):
        value = value.get_secret_value()
    # JSON writes strings, numbers and truth as TOML does, but for the delete character.
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
