"""What all calls into the extension share: limits, progress, and the spelling of arguments."""

import operator
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from os import PathLike
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

from ._errors import InvalidError

T = TypeVar("T")
Path: TypeAlias = str | PathLike[str]
Names: TypeAlias = str | Iterable[str]
Tokens: TypeAlias = Mapping[str, int] | Names
"""Counts by place; or places, with one token for each time that they are named."""

_MAX_TOKENS = 2**63 - 1


class Progress(NamedTuple):
    """How far an analysis has come: so many `markings`, `nodes` or `classes`, as `unit` says."""

    unit: str
    found: int
    depth: int | None
    seconds: float

    def __str__(self) -> str:
        depth = "" if self.depth is None else f", depth {self.depth:,}"
        return f"{self.seconds:.0f} s: {self.found:,} {self.unit}{depth}"


class Limits(TypedDict, total=False):
    """The keywords that every analysis takes.

    Attributes:
        time_limit: Seconds, a `timedelta`, or a text such as "5m". By default there is none.
        max_memory: What the call may add to the process: bytes, or a text such as "2G". By default, most of what
            is free.
        threads: By default, all cores.
        progress: `True` shows a line on standard error after a second. A function is given a `Progress` ten times a
            second, on the caller's thread; an exception from it stops the analysis.
    """

    time_limit: float | timedelta | str | None
    max_memory: int | str | None
    threads: int | None
    progress: bool | Callable[[Progress], object] | None


class SearchOptions(Limits, total=False):
    """The `Limits`, and where an explicit search runs.

    Attributes:
        backend: Where transitions are fired.
        dedup: Where a search on CUDA keeps its visited set.
        device: The index of one of `devices()`.
        device_memory: The most to take of that device's memory.
    """

    backend: Literal["auto", "cpu", "cuda"]
    dedup: Literal["device", "host"] | None
    device: int | None
    device_memory: int | str | None


class _Line:
    """The progress line, which is rewritten in place."""

    def __init__(self) -> None:
        self.width = 0

    def show(self, progress: Progress) -> None:
        if progress.seconds >= 1:
            text = str(progress).ljust(self.width)
            self.width = len(text)
            print("\r" + text, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)


def call(native: Callable[[dict[str, Any]], T], limits: Mapping[str, Any], **options: object) -> T:
    """Hand `native` the user's `limits` and the `options`, as one dictionary."""
    for key in limits.keys() & options.keys():
        raise TypeError(f"unexpected keyword argument {key!r}")
    keywords = {**limits, **options}
    line = _Line()
    progress = keywords.pop("progress", None)
    observer = line.show if progress is True else progress
    if observer:
        if not callable(observer):
            raise TypeError(f"progress: expected True or a function, not {observer!r}")
        started = time.monotonic()
        keywords["progress"] = lambda unit, found, depth: observer(
            Progress(unit, found, depth, time.monotonic() - started)
        )
    try:
        return native(keywords)
    finally:
        line.clear()


def names(given: Names | None) -> list[str] | None:
    """List one name or several."""
    return None if given is None else [given] if isinstance(given, str) else list(given)


def whole(number: Any, what: str) -> int:
    """Take a count of any numeric type, as long as it is whole and fits."""
    try:
        count = operator.index(number) if hasattr(number, "__index__") else int(number)
    except (TypeError, ValueError, OverflowError):
        count = -1
    if count != number or not 0 <= count <= _MAX_TOKENS:
        raise InvalidError(f"{what} must be a whole number from 0 to 2**63 - 1, not {number!r}")
    return count


def counts(tokens: Tokens, what: str) -> list[tuple[str, int]]:
    """List each place once, with its count."""
    found: dict[str, int] = {}
    if isinstance(tokens, Mapping):
        found = {place: whole(count, f"{what}: the count of `{place}`") for place, count in tokens.items()}
    else:
        for place in names(tokens) or ():
            found[place] = found.get(place, 0) + 1
    for place in found:
        if not isinstance(place, str):
            raise TypeError(f"{what}: a place goes by its id, which is a str, not {place!r}")
    return list(found.items())
