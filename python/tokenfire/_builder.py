"""Nets from code, and from matrices."""

from collections.abc import Iterable
from typing import Any, SupportsInt

from . import _native
from ._call import Names, Tokens, counts, names, whole
from ._errors import InvalidError
from ._net import Net
from ._parts import Arc, ArcKind, Interval, Place, Transition


class NetBuilder:
    """Collects the parts of a net, in any order.

    >>> builder = NetBuilder("lamp")
    >>> off, on = builder.place("off", 1), builder.place("on")
    >>> press = builder.transition("press", inputs=off, outputs=on)
    >>> builder.build().fire(press).marking
    {'on': 1}
    """

    def __init__(self, name: str = "net") -> None:
        self._name = name
        self._places: list[Place] = []
        self._transitions: list[Transition] = []
        self._arcs: list[Arc] = []
        self._final_markings: list[list[tuple[str, int]]] = []

    def place(self, id: str, tokens: int = 0, *, label: str | None = None, capacity: int | None = None) -> str:
        """Add a place with its initial tokens, and give its id."""
        most = None if capacity is None else whole(capacity, f"the capacity of `{id}`")
        self._places.append(Place(_id(id), whole(tokens, f"the tokens of `{id}`"), label, most))
        return id

    def transition(
        self,
        id: str,
        inputs: Tokens = (),
        outputs: Tokens = (),
        *,
        reads: Tokens = (),
        inhibitors: Tokens = (),
        resets: Names = (),
        interval: tuple[int, int | None] | Interval = (0, None),
        label: str | None = None,
        silent: bool = False,
    ) -> str:
        """Add a transition with its arcs, and give its id.

        Arcs are given as a place, a list of places, or a dictionary of places and weights.

        Args:
            id: A name that no other transition has.
            inputs: The tokens that it takes.
            outputs: The tokens that it puts.
            reads: The tokens that it needs, and leaves.
            inhibitors: It needs fewer tokens than these.
            resets: The places that it empties.
            interval: In a time net, the earliest and the latest time. An `Interval` can have open ends.
            label: The text for people.
            silent: Whether it is a silent step of a process.
        """
        given = Interval(*interval)
        what = f"each end of the interval of `{id}`"
        latest = None if given.latest is None else whole(given.latest, what)
        times = given._replace(earliest=whole(given.earliest, what), latest=latest)
        kinds: dict[ArcKind, Tokens] = {"input": inputs, "output": outputs, "read": reads, "inhibitor": inhibitors}
        kinds["reset"] = names(resets) or ()
        arcs = [Arc(place, id, kind, weight) for kind in kinds for place, weight in counts(kinds[kind], f"`{id}`")]
        self._transitions.append(Transition(_id(id), label, times, silent))
        self._arcs += arcs
        return id

    def arc(self, place: str, transition: str, kind: ArcKind, weight: int = 1) -> None:
        """Add one arc. Parallel input or output arcs add up."""
        weight = whole(weight, f"the weight between `{place}` and `{transition}`")
        self._arcs.append(Arc(_id(place), _id(transition), kind, weight))

    def final_marking(self, marking: Tokens) -> None:
        """Declare a marking in which the net has properly finished, so that it is no deadlock."""
        self._final_markings.append(counts(marking, "a final marking"))

    def build(self) -> Net:
        """Check the parts, and make the net.

        Raises:
            InvalidError: If an id is missing or used twice, a place starts above its capacity, or an interval is empty.
        """
        return Net(_native.build(self._name, self._places, self._transitions, self._arcs, self._final_markings))


def _id(id: str) -> str:
    if not isinstance(id, str):
        raise TypeError(f"an id must be a str, not {id!r}")
    if not id:
        raise InvalidError("an id cannot be empty")
    return id


def from_matrices(
    pre: Iterable[Iterable[SupportsInt]],
    post: Iterable[Iterable[SupportsInt]],
    marking: Iterable[SupportsInt],
    *,
    places: Iterable[str] | None = None,
    transitions: Iterable[str] | None = None,
    name: str = "net",
) -> Net:
    """Make a net from lists or numpy arrays, with a row for each place and a column for each transition.

    Args:
        pre: The tokens that each transition takes.
        post: The tokens that each transition puts.
        marking: The initial tokens of each place.
        places: Their ids; by default p1, p2 and so on.
        transitions: Their ids; by default t1, t2 and so on.
        name: The net's name.
    """
    tokens = _listed(marking, "marking")
    matrices: dict[ArcKind, tuple[str, list[list[Any]]]] = {
        "input": ("pre", [_listed(row, "each row of pre") for row in _listed(pre, "pre")]),
        "output": ("post", [_listed(row, "each row of post") for row in _listed(post, "post")]),
    }
    columns = max((len(row) for row in matrices["input"][1][:1]), default=0)
    place_ids = [f"p{index + 1}" for index in range(len(tokens))] if places is None else list(places)
    transition_ids = [f"t{index + 1}" for index in range(columns)] if transitions is None else list(transitions)
    if len(place_ids) != len(tokens):
        raise InvalidError(f"there are {len(place_ids)} places, but the marking has {len(tokens)} counts")
    builder = NetBuilder(name)
    for place, count in zip(place_ids, tokens, strict=True):
        builder.place(place, count)
    for transition in transition_ids:
        builder.transition(transition)
    for kind, (what, rows) in matrices.items():
        if len(rows) != len(tokens):
            raise InvalidError(f"{what} has {len(rows)} rows, but needs one for each of the {len(tokens)} places")
        for place, row in zip(place_ids, rows, strict=True):
            if len(row) != len(transition_ids):
                wanted = f"one for each of the {len(transition_ids)} transitions"
                raise InvalidError(f"in {what}, the row of `{place}` has {len(row)} columns, but needs {wanted}")
            for transition, weight in zip(transition_ids, row, strict=True):
                if weight != 0:
                    builder.arc(place, transition, kind, weight)
    return builder.build()


def _listed(values: Any, what: str) -> list[Any]:
    # Going through a dictionary or a DataFrame gives its keys, which could pass for counts.
    if hasattr(values, "keys") or isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{what} must be a list or a numpy array, not {type(values).__name__}")
    return list(values.tolist() if hasattr(values, "tolist") else values)
