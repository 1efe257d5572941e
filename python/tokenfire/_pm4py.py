"""Nets from pm4py and back. Only the way back imports it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ._builder import NetBuilder
from ._errors import InvalidError, UnsupportedError, warn
from ._net import Net
from ._parts import ArcKind


def from_pm4py(net: Any, initial_marking: Mapping[Any, int], final_marking: Mapping[Any, int] | None = None) -> Net:
    """Take a pm4py net with its markings, as in `from_pm4py(*pm4py.read_pnml(path))`.

    A node's name becomes its id, with "#2" and so on added where names repeat. A transition without a label is silent.
    Inhibitor and reset arcs are kept. Guards on data are ignored, with a warning.
    """
    if not all(hasattr(net, part) for part in ("places", "transitions", "arcs")):
        raise TypeError(f"expected a PetriNet of pm4py, not {type(net).__name__}")
    places = _ids(net.places, "p")
    transitions = _ids(net.transitions, "t")
    for place in [*initial_marking, *(final_marking or ())]:
        if place not in places:
            raise InvalidError(f"a marking has `{place}`, which is not one of this net's place objects")
    builder = NetBuilder(str(net.name or "net"))
    for place, id in places.items():
        builder.place(id, initial_marking.get(place, 0))
    for transition, id in transitions.items():
        label = None if transition.label is None else str(transition.label)
        builder.transition(id, label=label, silent=label is None)
    for arc in net.arcs:
        if arc.source in transitions and arc.target in places:
            builder.arc(places[arc.target], transitions[arc.source], "output", arc.weight)
        elif arc.source in places and arc.target in transitions:
            kind = _kind(arc)
            # In pm4py one token inhibits, whatever the weight.
            builder.arc(places[arc.source], transitions[arc.target], kind, arc.weight if kind == "input" else 1)
        else:
            raise InvalidError(f"the arc {arc} does not join a place and a transition of this net")
    if final_marking:
        builder.final_marking({places[place]: tokens for place, tokens in final_marking.items()})
    if any(transition.properties.get("guard") for transition in transitions):
        warn(["the guards of transitions are ignored: any transition that has its tokens may fire"])
    return builder.build()


def _ids(nodes: Iterable[Any], nameless: str) -> dict[Any, str]:
    # pm4py keeps its nodes in sets, whose order changes from run to run.
    named = sorted(((str(node.name) or nameless, node) for node in nodes), key=lambda pair: pair[0])
    taken = {name for name, _ in named}
    uses: Counter[str] = Counter()
    ids = {}
    for name, node in named:
        uses[name] += 1
        while uses[name] > 1 and f"{name}#{uses[name]}" in taken:
            uses[name] += 1
        ids[node] = name if uses[name] == 1 else f"{name}#{uses[name]}"
    return ids


def _kind(arc: Any) -> ArcKind:
    marks = {kind.__name__ for kind in type(arc).__mro__} | {arc.properties.get("arctype")}
    return (
        "inhibitor" if marks & {"InhibitorArc", "inhibitor"} else "reset" if marks & {"ResetArc", "reset"} else "input"
    )


def to_pm4py(given: Net) -> tuple[Any, Any, Any]:
    """Do the work of `Net.to_pm4py`."""
    from pm4py.objects.petri_net.obj import Marking, PetriNet, ResetInhibitorNet
    from pm4py.objects.petri_net.utils.petri_utils import add_arc_from_to

    net = given.unfold()
    features = net._model.features
    if "capacities" in features:
        net = net.without_capacities()
    made = (ResetInhibitorNet if {"inhibitor arcs", "reset arcs"} & {*features} else PetriNet)(net.name)
    places = {place.id: PetriNet.Place(place.id) for place in net.places}
    transitions = {
        own.id: PetriNet.Transition(own.id, None if own.silent else own.label or own.id) for own in net.transitions
    }
    made.places.update(places.values())
    made.transitions.update(transitions.values())
    between: dict[tuple[str, str], Counter[ArcKind]] = {}
    for arc in net.arcs:
        between.setdefault((arc.place, arc.transition), Counter())[arc.kind] = arc.weight
    for (place, transition), weights in between.items():
        needed = max(weights["input"], weights["read"])
        if weights.get("inhibitor", 1) != 1:
            raise UnsupportedError(f"pm4py has no inhibitor arcs with weights, as from `{place}` to `{transition}`")
        if needed and weights["reset"]:
            raise UnsupportedError(f"in pm4py, `{transition}` cannot both need tokens in `{place}` and reset it")
        for kind in {"inhibitor", "reset"} & weights.keys():
            add_arc_from_to(places[place], transitions[transition], made, type=kind)
        if needed:
            add_arc_from_to(places[place], transitions[transition], made, needed)
        if put := weights["output"] + needed - weights["input"]:
            add_arc_from_to(transitions[transition], places[place], made, put)
    ends = net.final_markings
    warn(f"pm4py's net lacks the {feature}" for feature in features if feature in ("time intervals", "priorities"))
    if len(ends) > 1:
        warn([f"pm4py takes one final marking, and gets the first of {len(ends)}"])
    if ends == [{}]:
        warn(["the final marking is empty, and pm4py will not overlook the tokens at a BPMN model's end events"])
    markings = [net.initial_marking, ends[0] if ends else {}]
    initial, final = (Marking({places[place]: tokens for place, tokens in own.items()}) for own in markings)
    return made, initial, final
