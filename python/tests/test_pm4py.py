"""Nets from pm4py and back have the markings that pm4py finds."""

import random

import pytest

import tokenfire

pm4py = pytest.importorskip("pm4py")

import beside_pm4py  # noqa: E402
from pm4py.objects.petri_net.inhibitor_reset import semantics  # noqa: E402
from pm4py.objects.petri_net.obj import Marking, PetriNet  # noqa: E402
from pm4py.objects.petri_net.utils.petri_utils import add_arc_from_to  # noqa: E402


def their_counts(net, initial, _):
    markings = [initial]
    edges = 0
    for marking in markings:
        for transition in semantics.enabled_transitions(net, marking):
            edges += 1
            after = semantics.execute(transition, net, marking)
            markings += [] if after in markings else [after]
    return len(markings), edges


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_counts_and_soundness_agree_on_generated_nets(seed):
    case = beside_pm4py.generated(seed, min=4, mode=6, max=8)
    for compare in (beside_pm4py.compare_counts, beside_pm4py.compare_soundness):
        outcome = compare(case, 60)
        assert outcome.ours == outcome.theirs


@pytest.mark.parametrize("seed", range(40))
def test_every_kind_of_arc_fires_alike_there_and_back(seed):
    rng = random.Random(seed)
    builder = tokenfire.NetBuilder()
    places = [builder.place(f"p{index}", rng.randint(1, 3), capacity=3) for index in range(4)]
    other = builder.place("other", 1)
    for index in range(5):
        taken, put, read = ({rng.choice(places): rng.randint(1, 2)} for _ in range(3))
        kind = rng.choice([{"inhibitors": rng.choice([*places, other])}, {"resets": other}, {}])
        builder.transition(f"t{index}", taken, put, reads=read, **kind)
    net = builder.build()
    found = net.explore()
    back = tokenfire.from_pm4py(*net.to_pm4py()).explore()
    assert (found.markings, found.edges) == their_counts(*net.to_pm4py()) == (back.markings, back.edges)


def test_labels_silence_and_markings_survive_both_ways():
    def described(net, initial, final):
        arcs = sorted((arc.source.name, arc.target.name, arc.weight) for arc in net.arcs)
        return {own.name: own.label for own in net.transitions}, arcs, str(initial), str(final)

    mined = pm4py.convert_to_petri_net(pm4py.parse_process_tree("->('a', X('a', tau), 'b c')"))
    assert None in described(*mined)[0].values()
    assert described(*tokenfire.from_pm4py(*mined).to_pm4py()) == described(*mined)
    pm4py.write_pnml(*mined, "mined.pnml")
    assert described(*tokenfire.read("mined.pnml").to_pm4py()) == described(*mined)


def test_nodes_that_share_a_name_stay_apart():
    net = PetriNet()
    places = [PetriNet.Place(name) for name in ("p", "p", "p#2")]
    step = PetriNet.Transition(7, "go", properties={"guard": "x > 1"})
    net.places.update(places)
    net.transitions.add(step)
    add_arc_from_to(places[0], step, net)
    add_arc_from_to(step, places[1], net)
    with pytest.warns(tokenfire.TokenfireWarning, match="guards"):
        ours = tokenfire.from_pm4py(net, Marking({places[0]: 2}))
    assert ([place.id for place in ours.places], ours.explore().markings) == (["p", "p#3", "p#2"], 3)
    with pytest.raises(tokenfire.InvalidError, match="not one of this net's"):
        tokenfire.from_pm4py(net, Marking({PetriNet.Place("p"): 1}))


def test_what_pm4py_cannot_hold_is_refused_or_named():
    with pytest.raises(tokenfire.UnsupportedError, match="no inhibitor arcs with weights"):
        tokenfire.parse("pl p (1)\ntr t p?-2 -> p").to_pm4py()
    with pytest.warns(tokenfire.TokenfireWarning, match="end events"):
        tokenfire.read("docs/order.bpmn").to_pm4py()
    with pytest.warns(tokenfire.TokenfireWarning, match="time intervals"):
        tokenfire.parse("pl p (1)\ntr t [1,2] p ->").to_pm4py()
