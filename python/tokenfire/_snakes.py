"""Nets from SNAKES, whose tokens may be any Python objects. Only those whose tokens are all alike are taken."""

from typing import Any

from ._builder import NetBuilder
from ._errors import UnsupportedError, warn
from ._net import Net
from ._parts import ArcKind


def from_snakes(net: Any) -> Net:
    """Take a SNAKES net in its current marking.

    All its tokens must be one value, such as `dot`. Arcs may be a `Value`, a `Variable` or a `MultiArc` of these;
    input arcs also a `Test` or an `Inhibitor` of them.

    Raises:
        UnsupportedError: If it has several kinds of token, a guard, or another kind of arc.
    """
    import snakes.nets

    if not any(kind.__name__ == "PetriNet" and kind.__module__.startswith("snakes") for kind in type(net).__mro__):
        raise TypeError(f"expected a PetriNet of SNAKES, not {type(net).__name__}")
    builder = NetBuilder(str(net.name))
    values = [value for place in net.place() for value in place.tokens.domain()]

    def weight(label: Any, variables: set[str], where: str) -> int:
        if isinstance(label, snakes.nets.MultiArc):
            return sum(weight(part, variables, where) for part in label)
        if isinstance(label, snakes.nets.Value):
            values.append(label.value)
        elif isinstance(label, snakes.nets.Variable):
            variables.add(label.name)
        else:
            raise UnsupportedError(f"{where} has {label!r}, which has no counterpart in a place/transition net")
        return 1

    for place in net.place():
        builder.place(str(place.name), len(place.tokens))
    for transition in net.transition():
        id = builder.transition(str(transition.name))
        if str(transition.guard).strip() != "True":
            raise UnsupportedError(f"`{id}` has the guard `{transition.guard}`, and guards in Python are not analysed")
        if not transition.input():
            warn([f"`{id}` has no input arc: here it can always fire, while SNAKES finds no mode for it"])
        bound: set[str] = set()
        used: set[str] = set()
        for place, label in transition.input():
            where = f"the arc from `{place.name}` to `{id}`"
            kind: ArcKind = "input"
            # An Inhibitor is a Test too.
            if isinstance(label, snakes.nets.Inhibitor):
                if str(label._condition).strip() != "True":
                    raise UnsupportedError(f"{where} has a condition, and conditions in Python are not analysed")
                kind, label = "inhibitor", label._annotation
            elif isinstance(label, snakes.nets.Test):
                kind, label = "read", label._annotation
            builder.arc(str(place.name), id, kind, weight(label, set() if kind == "inhibitor" else bound, where))
        for place, label in transition.output():
            builder.arc(str(place.name), id, "output", weight(label, used, f"the arc from `{id}` to `{place.name}`"))
        if used - bound:
            raise UnsupportedError(f"`{id}` puts the variable `{min(used - bound)}`, which no input arc binds")
    for value in values:
        if value != values[0]:
            raise UnsupportedError(f"the net has the tokens {values[0]!r} and {value!r}, but all must be alike")
    for place in net.place():
        if values and values[0] not in place.checker():
            raise UnsupportedError(f"the type of `{place.name}` does not allow the token {values[0]!r}")
    return builder.build()
