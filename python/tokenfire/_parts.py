"""The parts of a net. The extension reads and writes them as tuples, so the order of their fields is fixed."""

from typing import Literal, NamedTuple, TypeAlias

ArcKind: TypeAlias = Literal["input", "output", "read", "inhibitor", "reset"]


class Place(NamedTuple):
    """A place, with its initial tokens."""

    id: str
    tokens: int = 0
    label: str | None = None
    capacity: int | None = None


class Interval(NamedTuple):
    """When a transition of a time net may fire. Without `latest`, there is no upper end."""

    earliest: int = 0
    latest: int | None = None
    earliest_open: bool = False
    latest_open: bool = False


class Transition(NamedTuple):
    """A transition. A `silent` one leaves no trace in an event log; no analysis treats it apart."""

    id: str
    label: str | None = None
    interval: Interval = Interval()
    silent: bool = False


class Arc(NamedTuple):
    """An arc, between the ids of its ends. Only an output arc leads to its place."""

    place: str
    transition: str
    kind: ArcKind
    weight: int = 1
