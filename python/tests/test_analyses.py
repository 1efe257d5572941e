"""Each method gives what its command gives, and as typed fields."""

import dataclasses
import pickle
import re
import shlex
import subprocess
import typing
import warnings
from fractions import Fraction
from pathlib import Path

import pytest

import tokenfire
from tokenfire import OMEGA

CELL = "bench-nets/cell.net"
COLOURED = "bench-nets/philosophers-coloured.pnml"
ORDER = "bench-nets/order.net"
PRODUCER = "bench-nets/producer.net"
TIMEOUT = "bench-nets/timeout.net"

CALLS = [
    (CELL, "explore --dead 2 --codec delta", [], {"dead": 2, "codec": "delta"}),
    (CELL, "explore --max-markings 5", [], {"max_markings": 5}),
    (PRODUCER, "explore", [], {}),
    (TIMEOUT, "explore", [], {}),
    (COLOURED, "explore", [], {}),
    (CELL, "count", [], {}),
    (CELL, "count --engine zdd", [], {"engine": "zdd"}),
    (ORDER, "check", [], {}),
    (CELL, "check --property live --method saturation", ["live"], {"methods": "saturation"}),
    ("docs/order.bpmn", "check", [], {}),
    (COLOURED, "check --property deadlock_free safe", ["deadlock_free", "safe"], {}),
    (TIMEOUT, "check --timed --clocks atomic", [], {"timed": True, "clocks": "atomic"}),
    (
        CELL,
        "query 'EF deadlock' 'bound(shafts)' 'G F robot = 1'",
        ["EF deadlock", "bound(shafts)", "G F robot = 1"],
        {},
    ),
    (COLOURED, "query 'AG (eating <= 2)'", ["AG (eating <= 2)"], {}),
    (COLOURED, "query 'EF enabled(put_down[x=2])'", ["EF enabled(put_down[x=2])"], {}),
    (TIMEOUT, "query --timed --earliest 'EF ack = 1'", ["EF ack = 1"], {"timed": True, "earliest": True}),
    (PRODUCER, "cover --target 'buffer>=3'", [{"buffer": 3}], {}),
    (CELL, "siphons --strict --elementary", [], {"strict": True, "elementary": True}),
    (CELL, "siphons --traps --method sat --max 2", [], {"traps": True, "method": "sat", "max": 2}),
    (CELL, "invariants", [], {}),
    (CELL, "invariants --flows --only places", [], {"flows": True, "only": "places"}),
    (CELL, "control --uncontrollable unload_shaft --fewest", [], {"uncontrollable": "unload_shaft", "fewest": True}),
    (CELL, "control --policy siphons --no-check", [], {"policy": "siphons", "check": False}),
    (ORDER, "reduce --keep-place packed --preserve deadlocks", [], {"keep_places": "packed", "preserve": "deadlocks"}),
    (CELL, "reduce --all-rules --preserve reachability", [], {"all_rules": True, "preserve": "reachability"}),
    (TIMEOUT, "classes", [], {}),
    (TIMEOUT, "fire send@1 deliver@1/3", ["send@1", "deliver@1/3"], {}),
    (PRODUCER, "fire take --initial buffer=2,hungry=1", ["take"], {"initial": {"buffer": 2, "hungry": 1}}),
    (COLOURED, "fire take_left[x=2]", ["take_left[x=2]"], {}),
    (CELL, "info", [], {}),
]


@pytest.mark.filterwarnings("ignore::tokenfire.TokenfireWarning")
@pytest.mark.parametrize(("file", "typed", "arguments", "keywords"), CALLS, ids=[call[1] for call in CALLS])
def test_a_method_answers_as_its_command_does(command, file, typed, arguments, keywords):
    name, *flags = shlex.split(typed)
    expected = command(name, file, *flags, "--threads=1")
    try:
        result = getattr(tokenfire.read(file), name)(*arguments, **keywords, threads=1)
    except tokenfire.RefusedError as error:
        result = error.played
    assert result.to_dict() | {"seconds": 0} == expected | {"seconds": 0}
    # A field whose key is misspelt would be None for ever, and a required one would be None here.
    for field in dataclasses.fields(result):
        assert getattr(result, field.name) is not None or type(None) in typing.get_args(field.type), field.name
    assert str(result).startswith(expected["net"]["name"] + ": ")


def test_every_command_that_analyses_a_net_is_a_method(script):
    listed = subprocess.run([script, "--help"], capture_output=True, text=True).stdout
    commands = set(re.findall(r"^  ([a-z]+)  ", listed, re.MULTILINE))
    others = {"convert", "generate", "mcc", "devices", "completions", "manual", "help"}
    assert {name for name in commands if not hasattr(tokenfire.Net, name)} == others


def test_the_types_name_every_choice():
    net = tokenfire.read(CELL)
    asked = [
        (tokenfire._net.Property, lambda: net.check("?")),
        (tokenfire._net.Codec, lambda: net.explore(codec="?")),
        (tokenfire._net.Clocks, lambda: net.classes(clocks="?")),
        (tokenfire._net.NetFormat, lambda: net.to_text("?")),
        (net.count.__annotations__["engine"], lambda: net.count(engine="?")),
        (net.reduce.__annotations__["preserve"], lambda: net.reduce(preserve="?")),
        (net.control.__annotations__["policy"], lambda: net.control(policy="?")),
    ]
    for hint, call in asked:
        with pytest.raises(tokenfire.InvalidError) as raised:
            call()
        assert set(str(raised.value).split("none of ")[1].split(", ")) == set(typing.get_args(hint))


def test_counts_are_integers_of_any_length():
    builder = tokenfire.NetBuilder()
    for index in range(30):
        builder.transition(f"t{index}", builder.place(f"p{index}", 9))
    assert builder.build().count().markings == 10**30
    # Python's own int() refuses so many digits.
    digits = "1" + "0" * 5000
    found = tokenfire._result.loads(f'{{"bound": "{digits}", "tokens": {digits}}}')
    monitor = tokenfire._result.decode(tokenfire.Monitor, found)
    assert monitor.bound == monitor.tokens == 10**5000


def test_omega_is_infinity_and_a_time_is_a_fraction():
    producer = tokenfire.read(PRODUCER)
    covered = producer.cover({"buffer": 3})
    assert (covered.bounds["buffer"], covered.bounds["ready"], covered.bounded) == (OMEGA, 1, False)
    assert producer.fire(covered.witness.sequence).marking["buffer"] == 3
    assert producer.query("bound(buffer)").value == OMEGA
    played = tokenfire.parse("pl p (1)\ntr a [0,1] p -> q\ntr b [0,1] q -> w\ntr c [0,1] w -> p").fire("a@0.1", "b@1/3")
    assert (played.time, played.marking) == (Fraction(13, 30), {"w": 1})


def test_a_result_is_true_only_if_it_is_known_to_hold():
    cell = tokenfire.read(CELL)
    assert cell.check("bounded")
    assert not cell.check("bounded", "live")
    assert [bool(verdict) for verdict in cell.query("EF deadlock", "AG not deadlock")] == [True, False]
    with pytest.raises(TypeError, match="is a number"):
        bool(cell.query("bound(robot)"))
    with pytest.warns(tokenfire.IncompleteWarning, match="undecided"):
        unknown = tokenfire.read(TIMEOUT).check("live", "safe", timed=True)
    assert (unknown["live"].holds, unknown["safe"].holds) == (None, True)
    for result in (unknown, unknown["live"]):
        with pytest.raises(tokenfire.UndecidedError):
            bool(result)


def test_fairness_rules_out_a_lasso_which_replays():
    net = tokenfire.parse("pl p (1)\ntr idle p -> p\ntr leave p -> q")
    witness = net.query("F q = 1")[0].witness
    assert net.fire(witness.sequence, witness.loop).marking == witness.marking == {"p": 1}
    assert net.query("F q = 1", fair="leave").value is True
    assert net.query("F q = 1", strong_fair=["leave"]).value is True


def test_formulas_come_from_a_file_after_those_given():
    Path("formulas.txt").write_text("EF deadlock\nbound(shafts)\n")
    assert tokenfire.read(CELL).query("AG robot = 1", file="formulas.txt").values == [False, True, 3]


def test_changed_nets_can_be_analysed():
    cell = tokenfire.read(CELL)
    controlled = cell.control()
    assert controlled.net.explore().markings == controlled.markings_after < controlled.markings_before == 20
    assert [place.id for place in controlled.net.places[11:]] == [monitor.place for monitor in controlled.monitors]
    reduced = cell.reduce().net
    assert len(reduced.places) < len(cell.places)
    assert not reduced.check("deadlock_free")


def test_a_search_carries_on_from_its_checkpoint():
    net = tokenfire.generate("kanban", 2)
    with pytest.warns(tokenfire.IncompleteWarning):
        net.explore(max_markings=1000, checkpoint="saved")
    found = net.explore(checkpoint="saved")
    assert (found.markings, found.edges) == (4600, 28120)
    assert found.resumed_at_depth > 0


def test_a_benchmark_has_a_run_for_each_codec():
    found = tokenfire.read(CELL).bench(codecs=["packed", "delta"], threads=1, backend="cpu")
    assert (found.markings, [run.codec for run in found.runs]) == (20, ["packed", "delta"])


def test_results_and_errors_pass_between_processes():
    with warnings.catch_warnings(action="ignore"):
        found = tokenfire.read(PRODUCER).explore()
    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(tokenfire.InputError) as raised:
        tokenfire.parse("pl p (x)")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
