"""Where settings come from: TOML files and the environment, and how a mistake in them is told."""

import json
import os
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
)

from firstmile.errors import InputError, did_you_mean
from firstmile.files.text import read_text

_PREFIX = "FIRSTMILE_"
_OUTSIDE_SECTIONS = ("CREDENTIALS", "DATA", "HUBS", "TRACKERS")
_MAX_BYTES = 4 * 2**20
_LONGEST_PATH_BYTES = 4000  # Linux takes 4,095, and a folder needs room for the names in it
_LONGEST_NAME_BYTES = 255

_folder: ContextVar[Path] = ContextVar("folder")  # pydantic-settings passes no context to validators

Key = tuple[str | int, ...]


def is_setting(variable: str) -> bool:
    """Kubernetes makes variables such as FIRSTMILE_SCHEDULER_PORT of its own, which are not ours to refuse."""
    return variable.startswith(_PREFIX) and ("__" in variable or variable.removeprefix(_PREFIX) in _OUTSIDE_SECTIONS)


def beside_the_file(path: Path) -> Path:
    """It refuses what cannot be a path, for which even `exists` would raise."""
    if "\0" in str(path):
        raise ValueError("a path cannot hold a null character")
    path = Path(_folder.get(Path.cwd()), os.path.expanduser(path))  # noqa: PTH111 (Path's raises for ~nobody)
    written = os.fsencode(path)
    if len(written) > _LONGEST_PATH_BYTES or max(map(len, written.split(b"/"))) > _LONGEST_NAME_BYTES:
        raise ValueError(f"a path has at most {_LONGEST_PATH_BYTES:,} bytes, and {_LONGEST_NAME_BYTES} in each name")
    return path


class LayeredSettings(BaseSettings):
    """Only `read` looks at the environment, so that the class called with nothing gives the defaults."""

    model_config = SettingsConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, case_sensitive=True, validate_default=False
    )

    @classmethod
    def settings_customise_sources(
        cls, settings_cls: type[BaseSettings], init_settings: PydanticBaseSettingsSource, *_: Any, **__: Any
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)

    @classmethod
    def read(cls, path: Path | None) -> Self:
        """The file, with FIRSTMILE_SECTION__KEY variables over it."""
        in_file, environment = _read_toml(path) if path else {}, _Environment(cls)
        origins = dict.fromkeys(_keys_in(in_file), str(path)) | environment.origins()
        token = _folder.set((path.parent if path else Path()).absolute())
        try:
            return cls._build((environment, InitSettingsSource(cls, in_file)), origins)
        except RecursionError:
            raise InputError(f"{path or 'settings'}: a value is nested too deeply") from None
        finally:
            _folder.reset(token)

    @classmethod
    def merge(cls, *layers: dict[str, Any]) -> Self:
        """The first layer that has a key wins."""
        return cls._build(tuple(InitSettingsSource(cls, layer) for layer in layers), {})

    @classmethod
    def _build(cls, sources: tuple[PydanticBaseSettingsSource, ...], origins: Mapping[Key, str]) -> Self:
        try:
            return cls(_build_sources=(sources, {}))  # type: ignore[call-arg]  # mypy sees only the fields
        except ValidationError as error:
            message = _describe(error, cls, origins)
        raise InputError(message)  # with no link to pydantic's error, which holds values that may be secrets


class _Environment(EnvSettingsSource):
    def __init__(self, model: type[BaseSettings]) -> None:
        super().__init__(model, case_sensitive=False, env_prefix=_PREFIX, env_nested_delimiter="__")
        names = [name for name in sorted(os.environ) if is_setting(name) and os.environ[name]]
        self._keys = {name: tuple(name.removeprefix(_PREFIX).lower().split("__")) for name in names}
        self.env_vars = {name.lower(): os.environ[name] for name in names}

    def __call__(self) -> dict[str, Any]:
        """The library passes over a variable whose section it does not know. Here that section is then refused."""
        return {key[0]: {} for key in self._keys.values()} | super().__call__()

    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """A list or a place need not be JSON: its own validator reads the text."""
        try:
            return json.loads(value) if value.startswith(("[", "{")) else value
        except (ValueError, RecursionError):
            return value  # "[::1]:8080", say

    def origins(self) -> dict[Key, str]:
        return {key[: depth + 1]: name for name, key in self._keys.items() for depth in range(len(key))}


def _read_toml(path: Path) -> dict[str, Any]:
    """The library's own reader takes only UTF-8, and passes over a file that is missing."""
    text = read_text(path, _MAX_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is nested too deeply or is too long") from None


def _keys_in(values: Mapping[str, Any]) -> Iterator[Key]:
    """Its sections, and the keys in them."""
    for name, value in values.items():
        yield (name,)
        if isinstance(value, dict):
            yield from ((name, key) for key in value)


def _describe(error: ValidationError, model: type[BaseModel], origins: Mapping[Key, str]) -> str:
    # A misspelt key also makes the right one go missing, and the spelling is what to mend.
    first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = first["loc"]
    about = key or (re.split(r"\W", first["msg"].removeprefix("Value error, "))[0],)  # a rule across sections names one
    origin = next((origins[about[:n]] for n in range(len(about), 0, -1) if about[:n] in origins), "settings")
    name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in key)
    if first["type"] == "extra_forbidden":
        return f"{origin}: unknown setting {name!r}{_suggestion(model, key)}"
    cause = "should be a section" if first["type"] == "model_type" else first["msg"]
    cause = cause.removeprefix("Value error, ").removeprefix("Input ").replace("Field required", "is missing")
    return ": ".join(filter(None, (origin, name, cause)))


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
