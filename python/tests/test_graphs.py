"""Markings for numpy, graphs for networkx, and pictures for a notebook."""

import gc
import re
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy
import pytest

import tokenfire


@pytest.mark.parametrize("seed", range(10))
def test_the_array_and_the_graph_hold_what_plain_firing_reaches(seed):
    net = tokenfire.generate("random", 6, 7, seed=seed)
    places = [place.id for place in net.places]
    taken, put = ({own.id: numpy.zeros(len(places), int) for own in net.transitions} for _ in range(2))
    for arc in net.arcs:
        {"input": taken, "output": put}[arc.kind][arc.transition][places.index(arc.place)] = arc.weight
    markings = [tuple(place.tokens for place in net.places)]
    edges = set()
    for marking in markings:
        for step in (step for step in taken if (marking >= taken[step]).all()):
            edges.add((marking, step, after := tuple(marking - taken[step] + put[step])))
            markings += [] if after in markings else [after]

    array = net.markings()
    assert tuple(array[0]) == markings[0]
    assert sorted(map(tuple, array)) == sorted(markings)
    graph = net.graph().to_networkx()
    rows = {node: tuple(marking.get(place, 0) for place in places) for node, marking in graph.nodes(data="marking")}
    assert sorted((rows[a], step, rows[b]) for a, b, step in graph.edges(data="transition")) == sorted(edges)
    assert all(dead == (graph.out_degree(node) == 0) for node, dead in graph.nodes(data="dead"))


def test_the_array_outlives_its_net_and_holds_the_largest_count():
    array = tokenfire.parse(f"pl p ({2**63 - 1})\npl q (1)\ntr t q ->").markings()[::-1]
    gc.collect()
    array[0, 1] += 5
    assert array.tolist() == [[2**63 - 1, 5], [2**63 - 1, 1]]
    assert tokenfire.NetBuilder().build().markings().shape == (1, 0)


def test_only_a_part_that_was_asked_for_is_given(monkeypatch):
    cell, producer = (tokenfire.read(f"bench-nets/{name}.net") for name in ("cell", "producer"))
    with pytest.warns(tokenfire.IncompleteWarning):
        assert cell.markings(max_markings=7).shape == (7, 11)
    with pytest.warns(tokenfire.IncompleteWarning):
        part = cell.graph(max_states=7)
    assert (part.complete, len(part.states)) == (False, 7)
    for call in (producer.markings, producer.graph):
        with pytest.raises(tokenfire.StoppedError, match="infinitely many"):
            call()
    monkeypatch.setattr(tokenfire._net, "_MOST_STATES", 19)
    with pytest.raises(tokenfire.StoppedError, match="give max_states"):
        cell.graph()


def test_the_other_kinds_of_graph():
    net = tokenfire.parse("pl p (1)\ntr t p -> p q")
    assert [state.marking for state in net.graph("coverability").states] == [{"p": 1}, {"p": 1, "q": tokenfire.OMEGA}]
    assert len(net.graph("tree").states) == 3
    classes = tokenfire.read("bench-nets/timeout.net").graph("classes")
    assert (len(classes.states), len(classes.edges)) == (5, 7)
    assert "send" in classes.states[0].note[0]
    classes.save("classes.aut")
    assert Path("classes.aut").read_text().startswith("des (0,7,5)")


def test_pictures_keep_a_label_as_text():
    builder = tokenfire.NetBuilder()
    builder.transition("t", builder.place("p", 1, label="<b>&"))
    net = builder.build()
    for picture in (net._repr_svg_(), net.graph()._repr_svg_()):
        assert "<b>&" in "".join(ElementTree.fromstring(picture).itertext())
    report = net.report()
    assert (
        unescape(re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', report._repr_html_())[1]) == report.html
    )
    report.save("report.html")
    assert Path("report.html").read_text(encoding="utf-8") == report.html
    assert report.summary[0] in str(report)


def test_a_graph_that_is_too_large_to_draw_shows_its_size():
    graph = tokenfire.generate("kanban", 2).graph()
    assert graph._repr_svg_() is None
    assert repr(graph).endswith(": 4,600 states, 28,120 edges>")
