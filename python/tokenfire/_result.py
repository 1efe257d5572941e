"""What all results share, and how the command's JSON becomes their fields.

A field has the name of its key, and its annotation says how to read it: an `int` may be a decimal string, an
`int | float` may be ω, and a `Fraction` is a time. A key that is missing is `None`, or else empty.
"""

import dataclasses
import json
import math
import types
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast, dataclass_transform, get_args, get_origin

T = TypeVar("T")

OMEGA = math.inf
"""The token count ω, which stands for any number."""

Marking: TypeAlias = dict[str, int]
"""The tokens of the non-empty places, by their ids."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
def record(kind: type[T]) -> type[T]:
    """Make a dataclass that cannot be changed, and whose `repr` leaves out what is `None`."""
    return dataclasses.dataclass(frozen=True, kw_only=True, repr=False)(kind)


class Record:
    """The base of all that is read from JSON."""

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


@record
class Result(Record):
    """The answer of an analysis. It prints as the command's table.

    Attributes:
        complete: If false, counts are lower bounds, and what is undecided is `None`.
        stopped_by: Why it is not complete: "time-limit", "max-memory", "max-markings", "unbounded" or "undecided".
        seconds: The time that the analysis took.
        warnings: What was ignored or left out, in reading the net and in the analysis.
        notes: Remarks, such as what to try next.
    """

    complete: bool
    stopped_by: str | None
    seconds: float
    warnings: list[str]
    notes: list[str]
    _json: str
    _table: str

    def to_dict(self) -> dict[str, Any]:
        """Give the object that the command prints under `--json`. Counts are strings there, and ω is "w"."""
        found: dict[str, Any] = json.loads(self._json, parse_int=_integer)
        return found

    def __repr__(self) -> str:
        return "\n".join([self._table.rstrip(), *(f"note: {note}" for note in self.notes)])


def decode(kind: type[T], found: Any, **given: object) -> T:
    """Make a record of a JSON object, with the `given` fields as they are."""
    fields = {name: read(found.get(name)) for name, read in _readers(cast(type, kind)).items() if name not in given}
    return kind(**fields, **given)


def loads(text: str) -> Any:
    """Read JSON, with integers of any length."""
    try:
        return json.loads(text)
    except ValueError:
        return json.loads(text, parse_int=_integer)


def _integer(value: str | int) -> int:
    # int() refuses a text of over 4300 digits.
    return value if isinstance(value, int) else int(Decimal(value))


def _or_omega(value: Any) -> Any:
    return OMEGA if value == "w" else value


@cache
def _readers(kind: Any) -> dict[str, Callable[[Any], Any]]:
    return {field.name: _reader(field.type) for field in dataclasses.fields(kind)}


def _reader(hint: Any) -> Callable[[Any], Any]:
    parts = get_args(hint)
    if get_origin(hint) is types.UnionType:
        first = _or_omega if {int, float} <= {*parts} else _reader(parts[0])
        return lambda value: None if value is None else first(value)
    if get_origin(hint) is list:
        item = _reader(parts[0])
        return lambda values: [item(value) for value in values or ()]
    if get_origin(hint) is dict:
        item = _reader(parts[1])
        return lambda values: {key: item(value) for key, value in (values or {}).items()}
    if hint is int:
        return _integer
    if hint is Fraction:
        return lambda value: Fraction(str(value))
    if isinstance(hint, type) and issubclass(hint, Record):
        return lambda value: decode(hint, value)
    return lambda value: value
