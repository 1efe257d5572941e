"""Nets from SNAKES have the markings that SNAKES finds."""

import random

import pytest

import tokenfire

nets = pytest.importorskip("snakes.nets")


def dots(count):
    return nets.Value(nets.dot) if count == 1 else nets.MultiArc([nets.Value(nets.dot)] * count)


@pytest.mark.parametrize("seed", range(15))
def test_counts_agree_on_random_nets(seed):
    rng = random.Random(seed)
    net = nets.PetriNet("random")
    places = [f"p{index}" for index in range(5)]
    for place in places:
        net.add_place(nets.Place(place, [nets.dot] * rng.randint(0, 3), nets.tBlackToken))
    for index in range(6):
        step = f"t{index}"
        net.add_transition(nets.Transition(step))
        source, target, tested = rng.sample(places, 3)
        kind = rng.choice([nets.Test, nets.Inhibitor, None])
        # SNAKES fails to fire a transition that has both an inhibitor arc and a variable.
        moved = rng.choice([dots(1), dots(2)] + [nets.Variable("x")] * (kind is not nets.Inhibitor))
        net.add_input(source, step, moved)
        net.add_output(target, step, moved)
        if kind:
            net.add_input(tested, step, kind(rng.choice([dots(1), dots(2), nets.Variable("y")])))
    found = tokenfire.from_snakes(net).explore()
    graph = nets.StateGraph(net)
    graph.build()
    assert (found.markings, found.edges) == (len(graph), sum(len(list(graph.successors(state))) for state in graph))


@pytest.mark.parametrize(
    ("tokens", "guard", "taken", "put", "message"),
    [
        ([1, 2], None, nets.Variable("x"), nets.Variable("x"), "all must be alike"),
        ([1], None, nets.Value(1), nets.Value(2), "all must be alike"),
        ([1], nets.Expression("x > 1"), nets.Variable("x"), nets.Variable("x"), "has the guard"),
        ([1], None, nets.Variable("x"), nets.Expression("x + 1"), "no counterpart"),
        ([1], None, nets.Flush("x"), nets.Value(1), "no counterpart"),
        ([1], None, nets.Inhibitor(nets.Variable("x"), nets.Expression("x > 1")), nets.Value(1), "has a condition"),
        ([1], None, nets.Value(1), nets.Variable("x"), "no input arc binds"),
        (["a"], None, nets.Variable("x"), nets.Variable("x"), "type of `q` does not allow"),
    ],
)
def test_a_net_whose_tokens_carry_data_is_refused(tokens, guard, taken, put, message):
    net = nets.PetriNet("data")
    net.add_place(nets.Place("p", tokens))
    net.add_place(nets.Place("q", [], nets.tInteger))
    net.add_transition(nets.Transition("t", guard))
    net.add_input("p", "t", taken)
    net.add_output("q", "t", put)
    with pytest.raises(tokenfire.UnsupportedError, match=message):
        tokenfire.from_snakes(net)
