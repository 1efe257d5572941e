"""Nets from files, text, code and matrices, and what is refused."""

import gzip
from pathlib import Path

import numpy
import pytest

import tokenfire
from tokenfire import Arc, Interval, InvalidError, Place, Transition


def parts(net):
    return net.places, net.transitions, net.arcs, net.final_markings


def test_a_net_built_in_code_keeps_every_part_through_pnml():
    builder = tokenfire.NetBuilder("all")
    open_end = Interval(1, 3, latest_open=True)
    builder.transition("t", ["a", "a"], {"b": 3}, reads="c", inhibitors={"b": 4}, resets="d", interval=open_end)
    builder.transition("u", label="Tidy up", silent=True)
    builder.place("a", 2, label="Ä <b>")
    builder.place("b", capacity=5)
    builder.place("c", 1)
    builder.place("d", 7)
    builder.final_marking({"c": 1, "b": 3, "a": 0})
    net = builder.build()
    assert net.places[:2] == (Place("a", 2, "Ä <b>"), Place("b", capacity=5))
    assert net.transitions == (Transition("t", interval=open_end), Transition("u", "Tidy up", silent=True))
    assert Arc("b", "t", "inhibitor", 4) in net.arcs
    assert net.fire("t@1").marking == {"b": 3, "c": 1} == net.final_markings[0]
    net.save(Path("all.pnml"))
    assert parts(tokenfire.read("all.pnml")) == parts(net)


def test_a_declared_end_is_no_deadlock():
    builder = tokenfire.NetBuilder()
    builder.transition("t", builder.place("p", 2), builder.place("q"))
    assert not builder.build().check("ends_properly")
    builder.final_marking(["q", "q"])
    assert builder.build().check("ends_properly")


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda builder: builder.transition("t", "q"), "an arc of `t` names the place `q`"),
        (lambda builder: builder.place("p"), "two places have the id `p`"),
        (lambda builder: builder.place("q", -1), "tokens of `q` must be a whole number"),
        (lambda builder: builder.place("q", 1.5), "not 1.5"),
        (lambda builder: builder.place("q", "1"), "not '1'"),
        (lambda builder: builder.place("q", 2**63), "must be a whole number"),
        (lambda builder: builder.place("q", 2, capacity=1), "above its capacity"),
        (lambda builder: builder.place(""), "cannot be empty"),
        (lambda builder: builder.transition("t", interval=(2, 1)), "empty interval"),
        (lambda builder: builder.arc("p", builder.transition("t"), "in"), "`in` is none of input, output"),
        (lambda builder: builder.final_marking("q"), "a final marking names the place `q`"),
    ],
)
def test_a_senseless_net_is_refused(add, message):
    builder = tokenfire.NetBuilder()
    builder.place("p")
    with pytest.raises(InvalidError, match=message):  # noqa: PT012
        add(builder)
        builder.build()


@pytest.mark.parametrize("kind", [list, numpy.array, lambda rows: numpy.array(rows, dtype=float)])
def test_matrices_have_a_row_for_each_place(kind):
    net = tokenfire.from_matrices(kind([[1], [0]]), kind([[0], [3]]), kind([2, 0]), places="ab", transitions=["t"])
    assert parts(net) == parts(tokenfire.parse("pl a (2)\ntr t a -> b*3"))


@pytest.mark.parametrize(
    ("pre", "error", "message"),
    [
        ([[1, 0]], InvalidError, "pre has 1 rows"),
        ([[1], [0, 0]], InvalidError, "the row of `p2` has 2 columns"),
        ([[-1], [0]], InvalidError, "between `p1` and `t1` must be a whole number"),
        ([[float("nan")], [0]], InvalidError, "not nan"),
        ([1, 0], TypeError, "each row of pre"),
        ({0: [1], 1: [0]}, TypeError, "not dict"),
    ],
)
def test_misshapen_matrices_are_refused(pre, error, message):
    with pytest.raises(error, match=message):
        tokenfire.from_matrices(pre, [[0], [1]], [1, 0])


def test_text_is_not_decoded_twice():
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><pnml><net id="n"><place id="café"/></net></pnml>'
    for given in (text, "\ufeff" + text, text.encode("latin-1"), gzip.compress(text.encode("latin-1"))):
        with pytest.warns(tokenfire.TokenfireWarning, match="no tokens") as caught:
            assert tokenfire.parse(given).places[0].id == "café"
        assert len(caught) == 1


def test_an_error_has_the_file_line_and_cause():
    Path("bad.net").write_text("pl p (1)\ntr t p -> q*x\n")
    with pytest.raises(tokenfire.InputError) as raised:
        tokenfire.read("bad.net")
    error = raised.value
    assert (error.file, error.line, error.column) == ("bad.net", 2, 13)
    assert str(error).splitlines()[:3] == [f"bad.net:2:13: {error.cause}", "    tr t p -> q*x", " " * 16 + "^"]
    with pytest.raises(FileNotFoundError) as missing:
        tokenfire.read("missing.net")
    assert missing.value.filename == "missing.net"


def test_a_warning_points_at_the_caller_and_names_a_method():
    with pytest.warns(tokenfire.TokenfireWarning, match=r"ignored here; `net.classes\(\)`") as caught:
        found = tokenfire.read("bench-nets/schedule.net").explore()
    assert [warning.filename for warning in caught] == [__file__]
    assert len(found.warnings) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda net: net.explore(timelimit=1), TypeError, "unexpected keyword argument 'timelimit'"),
        (lambda net: net.check(properties=["safe"]), TypeError, "unexpected keyword argument 'properties'"),
        (lambda net: net.explore(time_limit=-1), InvalidError, "time_limit: expected a time"),
        (lambda net: net.explore(max_memory="lots"), InvalidError, "max_memory: expected a size"),
        (lambda net: net.explore(threads=0), InvalidError, "threads: expected 1 or more"),
        (lambda net: net.explore(max_markings="9"), TypeError, "max_markings: "),
        (lambda net: net.explore(backend="cuda", device=99), tokenfire.MachineError, "CUDA"),
        (lambda net: net.check(clocks="atomic"), InvalidError, "clocks: this needs timed=True"),
        (lambda net: net.query("F robot = 1", timed=True, fair="t"), InvalidError, "fair: this does not go with"),
        (lambda net: net.query(), InvalidError, "give a formula"),
        (lambda net: net.control(elementary=True), InvalidError, "needs policy='siphons'"),
        (lambda net: net.cover({"robt": 1}), InvalidError, "robot"),
        (lambda net: net.fire("pick_shaft"), tokenfire.RefusedError, "step 1 is refused: `pick_shaft` is not enabled"),
        (lambda net: net.save("cell.png"), InvalidError, "end the name in .pnml"),
        (lambda net: net.check("safe")["live"], KeyError, "`live` was not checked"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(tokenfire.read("bench-nets/cell.net"))


def test_a_hint_names_a_keyword():
    net = tokenfire.parse("pl p (1)\ntr t p q ->")
    assert "flows=True finds" in str(net.invariants())
    with pytest.raises(tokenfire.UnsupportedError, match="give `dedup='host'`"):
        net.explore(backend="cpu", dedup="device")


def test_a_coloured_net_shows_its_own_nodes_until_it_is_unfolded():
    net = tokenfire.read("bench-nets/philosophers-coloured.pnml")
    unfolded = net.unfold()
    assert (net.is_coloured, len(net.places), unfolded.is_coloured, len(unfolded.places)) == (True, 4, False, 20)
    assert unfolded.initial_marking["fork[3]"] == 1
    assert tokenfire.parse(net.to_text()).explore().markings == net.explore().markings
    with pytest.raises(tokenfire.UnsupportedError, match="starts from the marking in its file"):
        net.with_marking({"fork[3]": 1})


def test_copies_with_another_marking_or_without_self_loops():
    net = tokenfire.parse("pl p (1)\ntr t p k -> q k")
    assert [own.explore().markings for own in (net, net.with_marking({"p": 3, "k": 1}))] == [1, 4]
    assert len(net.without_self_loops().transitions) == 2
