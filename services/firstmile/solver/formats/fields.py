"""What both versions of the snapshot file are made of, and how a mistake in one is told."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, StrictStr, ValidationError, model_validator

from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.model.snapshot import Matrix

MAX_PEOPLE = 1000  # in a party, or seats in a vehicle
MAX_NUMBER = 2**31 - 1  # seconds or metres

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)

# Many writers of JSON make no difference between 3 and 3.0. Text and truth values stay mistakes.
_WHOLE = BeforeValidator(lambda value: int(value) if type(value) is float and value.is_integer() else value)
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_NUMBER), _WHOLE]
Signed = Annotated[int, Field(strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER), _WHOLE]
Seats = Annotated[int, Field(strict=True, ge=0, le=MAX_PEOPLE), _WHOLE]
Party = Annotated[int, Field(strict=True, ge=1, le=MAX_PEOPLE), _WHOLE]
Trips = Annotated[int, Field(strict=True, ge=1, le=100), _WHOLE]
Name = Annotated[StrictStr, Field(min_length=1)]
Many = Annotated[tuple[T, ...], Field(fail_fast=True)]

_MUST_BE = {
    "model_type": "a JSON object",
    "dict_type": "a JSON object",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text",
    "string_too_short": "some text",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "greater_than_equal": "at least {ge:.0f}",
    "less_than_equal": "at most {le:.0f}",
    "value_error": "{error}",
}


class JsonObject(BaseModel, defer_build=True):
    """Unknown fields are ignored, and a null counts as absent."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, value: object) -> object:
        return {key: each for key, each in value.items() if each is not None} if isinstance(value, dict) else value


class PointJson(JsonObject):
    lat: float = Field(strict=True, ge=-90, le=90)
    lon: float = Field(strict=True, ge=-180, le=180)

    @property
    def point(self) -> Point:
        return Point(self.lat, self.lon)


class PlanJson(JsonObject):
    routes: dict[str, Many[StrictStr] | None]
    unserved: Many[StrictStr] = ()

    def plan(self) -> Plan:
        return Plan({name: route or () for name, route in self.routes.items()}, self.unserved)


def validate(model: type[Model], document: object) -> Model:
    """The first mistake is told by its place in the file, in the words of JSON rather than of Python."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
    where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])[1:] or "a snapshot"
    if first["type"] == "missing":
        raise InputError(f"{where} is missing")
    expected = _MUST_BE.get(first["type"], "valid").format(**first.get("ctx", {}))
    raise InputError(f"{where} must be {expected}, not {_show(first['input'])}")


def read_matrix(name: str, rows: list[Any], size: int, reason: str) -> Matrix:
    """Not by pydantic, which would copy millions of numbers one by one. `reason` says why it has that size."""
    if len(rows) != size:
        raise InputError(f"{name} has {len(rows)} rows, but {reason} need {size}")
    for index, row in enumerate(rows):
        if not isinstance(row, list):
            raise InputError(f"{name}[{index}] must be a list, not {_show(row)}")
        if len(row) != size:
            raise InputError(f"{name}[{index}] has {len(row)} entries, but {reason} need {size}")
        if set(map(type, row)) != {int} or min(row) < 0 or max(row) > MAX_NUMBER:  # the usual row passes at C speed
            _check_entries(row, f"{name}[{index}]")
    return np.array(rows, dtype=np.int32).reshape(size, size)


def _check_entries(row: list[Any], where: str) -> None:
    for index, value in enumerate(row):
        if type(value) in (int, float) and value < 0:
            raise InputError(f"{where}[{index}] is negative: {_show(value)}")
        if type(value) not in (int, float) or not value <= MAX_NUMBER or value != int(value):
            raise InputError(f"{where}[{index}] must be a whole number from 0 to {MAX_NUMBER}, not {_show(value)}")


def refuse_repeats(names: Iterable[str], message: str) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(message.format(name))


def _show(value: object) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:37] + "..."
