"""The net, with each analysis as a method."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, Unpack

from . import _native
from ._call import Limits, Names, Path, SearchOptions, Tokens, call, counts, names
from ._errors import IncompleteWarning, InvalidError, RefusedError, StoppedError, UnsupportedError, stopped_early, warn
from ._graph import Graph
from ._parts import Arc, Interval, Place, Transition
from ._result import Marking, Result, decode, loads
from ._results import (
    Benchmark,
    ClassCounts,
    Controlled,
    Count,
    Covered,
    Exploration,
    Info,
    Invariants,
    Played,
    Reduction,
    Report,
    Siphons,
)
from ._verdicts import Checked, Queried
from ._wording import reworded, reworded_table

if TYPE_CHECKING:
    import numpy
    import numpy.typing

R = TypeVar("R", bound=Result)
Clocks: TypeAlias = Literal["intermediate", "atomic"]
Codec: TypeAlias = Literal["packed", "plain", "fixed", "delta"]
NetFormat: TypeAlias = Literal["pnml", "net", "lola", "csv", "dot", "svg", "tikz"]
Property: TypeAlias = Literal[
    "bounded",
    "safe",
    "deadlock_free",
    "ends_properly",
    "quasi_live",
    "live",
    "reversible",
    "has_home_state",
    "persistent",
    "fair",
    "conservative",
    "has_stable_place",
    "sound",
]

# A graph of this many states takes some hundreds of megabytes as Python objects, which no limit sees.
_MOST_STATES = 100_000
# For each kind of graph: the analysis that writes it, and its keywords for the file and for the size.
_GRAPHS = {
    "reachability": ("explore", "graph", "max_markings"),
    "coverability": ("cover", "graph", "max_nodes"),
    "tree": ("cover", "tree", "max_nodes"),
    "classes": ("classes", "graph", "max_classes"),
}
# As long as a notebook may keep its user waiting for a picture that was not asked for.
_DRAWING_SECONDS = 5


class Net:
    """A Petri net, which never changes. Get one from `read`, `parse`, `NetBuilder` or a `from_…` function.

    Arguments name a place or transition by its id, or by a label that only it has. Results use ids.

    Every analysis takes the `Limits`: `time_limit`, `max_memory`, `threads` and `progress`. One that meets a limit
    issues an `IncompleteWarning`, and gives what it knows. Other threads run meanwhile, and Ctrl-C stops it.
    """

    def __init__(self, model: _native.Model) -> None:
        if not isinstance(model, _native.Model):
            raise TypeError(
                "a Net comes from tokenfire.read, parse, NetBuilder, from_matrices, from_pm4py or from_snakes"
            )
        self._model = model

    @property
    def name(self) -> str:
        """The net's name."""
        return self._model.name

    @property
    def is_coloured(self) -> bool:
        """Whether it is a coloured net. Its nodes are then the coloured ones, and `unfold` gives the plain ones."""
        return self._model.is_coloured

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """All places, in order."""
        return tuple(map(Place._make, _native.places(self._model)))

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        """All transitions, in order."""
        each = _native.transitions(self._model)
        return tuple(Transition(id, label, Interval(*interval), silent) for id, label, interval, silent in each)

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """All arcs, grouped by transition."""
        return tuple(map(Arc._make, _native.arcs(self._model)))

    @property
    def initial_marking(self) -> Marking:
        """The tokens of the places that start with any."""
        return {place.id: place.tokens for place in self.places if place.tokens}

    @property
    def final_markings(self) -> list[Marking]:
        """Where the net has properly finished: the markings that it declares, or else the end of a workflow net.

        That of a BPMN model is empty: it has finished whatever tokens its end events and messages hold.
        """
        return [dict(marking) for marking in _native.final_markings(self._model)]

    def explore(
        self,
        *,
        max_markings: int | None = None,
        dead: int = 0,
        codec: Codec = "packed",
        graph: Path | None = None,
        markings: Path | None = None,
        spill: Path | None = None,
        checkpoint: Path | None = None,
        checkpoint_every: float | timedelta | str | None = None,
        **options: Unpack[SearchOptions],
    ) -> Exploration:
        """Enumerate every reachable marking, and find a shortest way to a deadlock.

        Args:
            max_markings: Stop if there are more.
            dead: Find a shortest way to each of so many dead markings.
            codec: How the visited markings are stored.
            graph: Write the reachability graph to this .dot, .svg, .aut or .json file.
            markings: Write each marking as a row of this CSV file.
            spill: The folder for markings when memory is short; by default, the temporary one.
            checkpoint: Save the search in this folder, at intervals and at any stop; carry on from what it holds.
            checkpoint_every: The time between saves; by default, a minute.
            **options: The limits, and `backend="cuda"` and its like.
        """
        files = {"graph": graph, "markings": markings, "spill": spill}
        saving = {"checkpoint": checkpoint, "checkpoint_every": checkpoint_every}
        search = {"max_markings": max_markings, "dead": dead, "codec": codec}
        return self._answer(Exploration, "explore", options, **search, **files, **saving)

    def count(self, *, engine: Literal["saturation", "zdd", "bdd"] = "saturation", **limits: Unpack[Limits]) -> Count:
        """Count the reachable markings with decision diagrams, however many there are."""
        return self._answer(Count, "count", limits, engine=engine)

    def check(
        self,
        *properties: Property,
        methods: Names | None = None,
        timed: bool = False,
        clocks: Clocks | None = None,
        max_classes: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> Checked:
        """Decide behavioural properties, and show why each one fails.

        Args:
            *properties: Such as "deadlock_free", "live", "bounded" or "sound"; by default, all that apply.
            methods: Use only these, such as "explicit" or "saturation"; by default, all side by side.
            timed: Obey the time intervals, and decide on the state classes.
            clocks: With `timed`, which transitions keep their clocks when another fires.
            max_classes: With `timed`, stop if there are more classes.
            **options: The limits, and where explicit search runs.
        """
        time = {"timed": timed, "clocks": clocks, "max_classes": max_classes}
        return self._answer(Checked, "check", options, properties=_flat(properties), methods=names(methods), **time)

    def query(
        self,
        *formulas: str,
        file: Path | None = None,
        fair: Names | None = None,
        strong_fair: Names | None = None,
        methods: Names | None = None,
        timed: bool = False,
        earliest: bool = False,
        clocks: Clocks | None = None,
        max_classes: int | None = None,
        **options: Unpack[SearchOptions],
    ) -> Queried:
        """Ask whether a marking is reachable, how full places get, or any CTL or LTL formula.

        Args:
            *formulas: Such as "EF deadlock", "AG (busy + idle = 1)", "G F enabled(t)" or "bound(queue)".
            file: More formulas: one on each line, or the XML of the Model Checking Contest.
            fair: In LTL, count no run on which one of these transitions stays enabled and never fires.
            strong_fair: In LTL, count no run on which one of these is enabled again and again, and never fires.
            methods: As for `check`.
            timed: As for `check`.
            earliest: With `timed`, find the least time at which each condition can hold, and a schedule for it.
            clocks: As for `check`.
            max_classes: As for `check`.
            **options: The limits, and where explicit search runs.
        """
        asked = {"formulas": _flat(formulas), "file": file, "fair": names(fair), "strong_fair": names(strong_fair)}
        if not asked["formulas"] and file is None:
            raise InvalidError("give a formula, such as 'EF deadlock', or a file of them")
        time = {"timed": timed, "earliest": earliest or None, "clocks": clocks, "max_classes": max_classes}
        return self._answer(Queried, "query", options, methods=names(methods), **asked, **time)

    def cover(self, *targets: Tokens, **limits: Unpack[Limits]) -> Covered:
        """Find each place's bound and what can be covered, even in an unbounded net.

        Args:
            *targets: Find a run that reaches at least the tokens of one of these, such as `{"buffer": 3}`.
            **limits: The limits.
        """
        return self._answer(Covered, "cover", limits, targets=[counts(target, "a target") for target in targets])

    def siphons(
        self,
        *,
        traps: bool = False,
        strict: bool = False,
        elementary: bool = False,
        method: Literal["auto", "decompose", "sat"] = "auto",
        max: int | None = None,
        **limits: Unpack[Limits],
    ) -> Siphons:
        """List the minimal siphons: sets of places that stay empty once they are empty.

        Args:
            traps: List the traps instead, which stay marked once they are marked.
            strict: List only the siphons that hold no trap, or the traps that hold no siphon.
            elementary: Mark a basis of the strict ones, and give the others as combinations.
            method: How to enumerate them.
            max: Stop if there are more.
            **limits: The limits.
        """
        kinds = {"traps": traps, "strict": strict, "elementary": elementary}
        return self._answer(Siphons, "siphons", limits, method=method, max=max, **kinds)

    def invariants(
        self, *, flows: bool = False, only: Literal["places", "transitions"] | None = None, **limits: Unpack[Limits]
    ) -> Invariants:
        """List the minimal place and transition semiflows; with `flows`, a basis with weights of either sign."""
        return self._answer(Invariants, "invariants", limits, flows=flows, only=only)

    def control(
        self,
        *,
        uncontrollable: Names | None = None,
        policy: Literal["permissive", "siphons"] = "permissive",
        fewest: bool = False,
        elementary: bool = False,
        check: bool = True,
        max_markings: int | None = None,
        **limits: Unpack[Limits],
    ) -> Controlled:
        """Add monitor places that make the net live. The result's `net` has them.

        Args:
            uncontrollable: Transitions that no monitor may hold back.
            policy: Keep as many markings as can be kept, or control the siphons.
            fewest: With the permissive policy, seek the fewest monitors, however large their weights.
            elementary: With the siphon policy, control the elementary ones, and only those others that need it.
            check: Explore the controlled net, to check that it is live.
            max_markings: Stop if there are more.
            **limits: The limits.
        """
        choice = {"policy": policy, "fewest": fewest or None, "elementary": elementary or None}
        rest = {"uncontrollable": names(uncontrollable), "check": check, "max_markings": max_markings}
        return self._answer(Controlled, "control", limits, **choice, **rest)

    def reduce(
        self,
        *,
        keep_places: Names | None = None,
        keep_transitions: Names | None = None,
        preserve: Literal["reachability", "deadlocks", "behaviour"] = "behaviour",
        all_rules: bool = False,
        **limits: Unpack[Limits],
    ) -> Reduction:
        """Make the net smaller, but for the nodes to keep. The less there is to `preserve`, the smaller it gets.

        With `all_rules`, agglomerations join the six classic rules, and what is dead or redundant is taken out.
        """
        kept = {"keep_places": names(keep_places), "keep_transitions": names(keep_transitions)}
        return self._answer(Reduction, "reduce", limits, preserve=preserve, all_rules=all_rules, **kept)

    def classes(
        self,
        *,
        clocks: Clocks = "intermediate",
        max_classes: int | None = None,
        graph: Path | None = None,
        **limits: Unpack[Limits],
    ) -> ClassCounts:
        """Count the state classes of a time net, and write their `graph` if a file is given."""
        return self._answer(ClassCounts, "classes", limits, clocks=clocks, max_classes=max_classes, graph=graph)

    def fire(
        self, *steps: Names, initial: Tokens | None = None, clocks: Clocks = "intermediate", **limits: Unpack[Limits]
    ) -> Played:
        """Play a sequence, and give the marking that it reaches and the transitions that are enabled there.

        Args:
            *steps: Transitions, or lists of them such as a witness's `sequence`. "t@2.5" fires after a delay, and
                "(a b)*100" repeats.
            initial: Start from this marking.
            clocks: In a timed run, which transitions keep their clocks when another fires.
            **limits: The limits.

        Raises:
            RefusedError: If a step cannot be taken.
        """
        start = None if initial is None else counts(initial, "initial")
        played = self._answer(Played, "fire", limits, steps=_flat(steps), initial=start, clocks=clocks)
        if refused := played.to_dict().get("refused"):
            raise RefusedError(f"step {refused['step']} is refused: {refused['reason']}", played)
        return played

    def info(self, **limits: Unpack[Limits]) -> Info:
        """Give the net's size and structural classes."""
        return self._answer(Info, "info", limits)

    def report(self, **limits: Unpack[Limits]) -> Report:
        """Make one web page with the net drawn, every answer, and a token game. The default time limit is 20 s."""
        return self._answer(Report, "report", limits)

    def bench(
        self, *, codecs: Codec | Iterable[Codec] | None = None, runs: int = 1, **options: Unpack[SearchOptions]
    ) -> Benchmark:
        """Time the search on one thread, on all threads and on CUDA, with each codec: the best of so many `runs`."""
        return self._answer(Benchmark, "bench", options, codecs=names(codecs), runs=runs)

    def markings(
        self, *, max_markings: int | None = None, **options: Unpack[SearchOptions]
    ) -> "numpy.typing.NDArray[numpy.int64]":
        """Give a numpy array with a row for each reachable marking, the initial one first.

        It has a column for each of `net.unfold().places`, which for a plain net are `net.places`.

        Raises:
            StoppedError: If the net is unbounded, or a limit other than `max_markings` ends the search.
        """
        import numpy

        rows, complete, warnings = call(partial(_native.markings, self._model), options, max_markings=max_markings)
        warn(warnings)
        if not complete:
            warn([f"the net has more than these {max_markings:,} markings"], IncompleteWarning)
        return numpy.asarray(rows)

    def graph(
        self,
        kind: Literal["reachability", "coverability", "tree", "classes"] = "reachability",
        *,
        max_states: int | None = None,
        clocks: Clocks | None = None,
        **limits: Unpack[Limits],
    ) -> Graph:
        """Build a graph of states, to draw it or to hand it to networkx.

        Args:
            kind: The reachability graph, the coverability graph, the Karp-Miller tree, or the state-class graph.
            max_states: Give only the first so many. Without it, a graph of over 100,000 states is an error.
            clocks: For the classes, which transitions keep their clocks when another fires.
            **limits: The limits.

        Raises:
            StoppedError: If the graph is infinite, or a limit other than `max_states` ends the search.
        """
        if kind not in _GRAPHS:
            raise InvalidError(f"kind: `{kind}` is none of {', '.join(_GRAPHS)}")
        if max_states is not None and max_states < 1:
            raise InvalidError(f"max_states: expected 1 or more, not {max_states}")
        analysis, file, size = _GRAPHS[kind]
        options = {size: _MOST_STATES if max_states is None else max_states} | ({"clocks": clocks} if clocks else {})
        warnings: list[str] = []

        def write(path: str) -> Result:
            result, warnings[:] = self._quietly(Result, analysis, limits, **options, **{file: path})
            if max_states is None and result.stopped_by == "max-markings":
                raise StoppedError(result.stopped_by, f"for a graph of over {_MOST_STATES:,} states, give max_states")
            return result

        graph = Graph(write)
        warn(warnings)
        if not graph.complete:
            warn([f"the graph has more than these {len(graph.states):,} states"], IncompleteWarning)
        return graph

    def unfold(self, **limits: Unpack[Limits]) -> "Net":
        """Give the plain net behind a coloured one, with nodes such as `fork[3]`. A plain net gives itself."""
        return Net(call(self._model.changed, limits)) if self.is_coloured else self

    def with_marking(self, marking: Tokens) -> "Net":
        """Give the same net, started from `marking`."""
        return Net(self._model.changed({"marking": counts(marking, "the marking")}))

    def without_capacities(self) -> "Net":
        """Replace each capacity by a place that counts the free room. The reachability graph stays the same."""
        return Net(self._model.changed({"no_capacities": True}))

    def without_self_loops(self) -> "Net":
        """Split each transition that has a self-loop or a read arc. Deadlocks, liveness and bounds stay the same."""
        return Net(self._model.changed({"no_self_loops": True}))

    def save(self, path: Path, format: NetFormat | None = None, **limits: Unpack[Limits]) -> None:
        """Write the net or its picture, whole or not at all. By default, the file's extension names the format."""
        warn(call(self._model.write, limits, path=path, format=format)[1])

    def to_text(self, format: NetFormat = "net", **limits: Unpack[Limits]) -> str:
        """Give what `save` would write."""
        text, warnings = call(self._model.write, limits, format=format)
        warn(warnings)
        return text

    def to_pm4py(self) -> tuple[Any, Any, Any]:
        """Give pm4py's net, initial marking and final marking.

        A coloured net is unfolded, a capacity becomes a place, and a read arc a self-loop. The final marking is empty
        if the net has none.

        Raises:
            UnsupportedError: If pm4py would fire the net in another way.
        """
        from ._pm4py import to_pm4py

        return to_pm4py(self)

    def _answer(self, kind: type[R], analysis: str, limits: Mapping[str, Any], /, **options: object) -> R:
        __tracebackhide__ = True
        result, warnings = self._quietly(kind, analysis, limits, **options)
        warn(warnings)
        if result.stopped_by:
            warn([f"{analysis} {stopped_early(result.stopped_by)}; the result is what is known"], IncompleteWarning)
        return result

    def _quietly(
        self, kind: type[R], analysis: str, limits: Mapping[str, Any], /, **options: object
    ) -> tuple[R, list[str]]:
        __tracebackhide__ = True
        printed = call(partial(_native.analyse, self._model, analysis), limits, **options)
        given: dict[str, object] = {"notes": [reworded(note) for note in printed["notes"]]}
        product = printed["product"]
        if isinstance(product, str):
            given["html"] = product
        elif kind in (Controlled, Reduction):
            given["net"] = product and Net(product)
        given |= {"_json": printed["json"], "_table": reworded_table(printed["table"])}
        return decode(kind, loads(printed["json"]), **given), printed["warnings"]

    def _repr_svg_(self) -> str | None:
        try:
            return self._model.write({"format": "svg", "time_limit": _DRAWING_SECONDS})[0]
        except (UnsupportedError, StoppedError):
            return None

    def __repr__(self) -> str:
        places, transitions = self._model.size
        kind = "coloured net" if self.is_coloured else "net"
        return f"<{kind} {self.name}: {places:,} places, {transitions:,} transitions>"


def _flat(groups: Iterable[Names]) -> list[str]:
    return [name for group in groups for name in names(group) or ()]
