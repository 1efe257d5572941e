"""The results of the analyses. Their fields are the keys of the command's JSON, which the manual explains."""

import html
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from . import _native
from ._call import Path
from ._result import Marking, Record, Result, record

if TYPE_CHECKING:
    from ._net import Net


@record
class Witness(Record):
    """A run of the net, which `Net.fire` replays.

    Attributes:
        sequence: The ids of the transitions; in a timed run, each as "id@delay".
        marking: What it reaches.
        loop: What can then be repeated for ever.
        initial: Where it starts, if that is not the net's initial marking.
        final: Whether the dead marking that it reaches is a proper end.
        dates: In a timed run, the time of each step.
        time: In a timed run, the time of the last step.
    """

    sequence: list[str]
    marking: Marking
    loop: list[str] | None
    initial: Marking | None
    final: bool | None
    dates: list[Fraction] | None
    time: Fraction | None


@record
class Pump(Record):
    """The proof that a net is unbounded: after `sequence`, each `loop` adds tokens to the `growing` places."""

    sequence: list[str]
    loop: list[str]
    growing: list[str]


@record
class Wait(Record):
    """The `parts` in the place `operation` hold some resources, and wait for others."""

    operation: str
    parts: int
    holds: list[str]
    waits_for: list[str]


@record
class _Counts(Result):
    markings: int
    edges: int
    dead_markings: int
    max_tokens_in_place: int
    max_tokens_in_marking: int
    pump: Pump | None


@record
class Exploration(_Counts):
    """The result of `Net.explore`.

    Attributes:
        markings: The reachable markings.
        edges: The pairs of a reachable marking and a transition enabled in it.
        dead_markings: Those that enable no transition.
        final_markings: Those of the dead ones that the net declares final, if it declares any.
        depth: The greatest shortest distance from the initial marking.
        deadlock: A shortest way to a dead marking that is not declared final.
        jams: The circular waits in a deadlock.
        dead: The ways that `dead=` asked for.
        pump: The proof, if the net is unbounded.
    """

    final_markings: int | None
    depth: int
    deadlock: Witness | None
    jams: list[list[Wait]]
    dead: list[Witness]
    backend: str
    codec: str
    store_bytes: int
    resumed_at_depth: int | None


@record
class Count(_Counts):
    """The result of `Net.count`: the counts of an `Exploration`, and the size of the diagrams."""

    engine: str
    variables: int
    final_nodes: int
    peak_nodes: int
    iterations: int


@record
class Covered(Result):
    """The result of `Net.cover`. A count may be `OMEGA`.

    Attributes:
        bounds: The most tokens in each place.
        maximal_markings: Every reachable marking lies below one of these.
        coverable: Whether a target can be covered, if there is one.
        witness: A run that covers it.
    """

    bounded: bool | None
    safe: bool | None
    bounds: dict[str, int | float | None]
    dead_transitions: list[str] | None
    maximal_markings: list[dict[str, int | float]] | None
    coverable: bool | None
    witness: Witness | None


@record
class MinimalSet(Record):
    """A minimal siphon or trap. It is `strict` if it holds no set of the other kind."""

    places: list[str]
    strict: bool
    tokens: int
    marked_trap: bool | None
    marked_siphon: bool | None
    elementary: bool | None
    combination: dict[str, Any] | None


@record
class Siphons(Result):
    """The result of `Net.siphons`."""

    count: int
    sets: list[MinimalSet]


@record
class Invariants(Result):
    """The result of `Net.invariants`. An invariant maps ids to weights; a kind that was not asked for is `None`.

    Attributes:
        place_invariant_totals: The constant value of each place invariant.
        bounds: The bounds that follow from them.
    """

    place_invariants: list[dict[str, int]] | None
    place_invariant_totals: list[int] | None
    bounds: dict[str, int] | None
    covers_places: bool | None
    transition_invariants: list[dict[str, int]] | None
    covers_transitions: bool | None


@record
class Monitor(Record):
    """A new `place`, which keeps the sum of the `weights` at most `bound`. `prevents` has indexes of jams."""

    place: str
    constraint: str
    weights: dict[str, int]
    bound: int
    tokens: int
    taken_by: dict[str, int]
    returned_by: dict[str, int]
    prevents: list[int]
    siphon: list[str] | None


@record
class Jam(Record):
    """A circular wait, and a way into it."""

    waits: list[Wait]
    witness: Witness


@record
class Controlled(Result):
    """The result of `Net.control`.

    Attributes:
        net: The net with its monitors, unless the work stopped before they were found.
        live: Whether that net is live.
        legal_markings: Those that a controller can allow.
    """

    net: "Net | None"
    monitors: list[Monitor]
    jams: list[Jam]
    live: bool | None
    not_live: list[str] | None
    markings_before: int | None
    legal_markings: int | None
    markings_after: int | None
    legal_markings_lost: int | None
    pump: Pump | None


@record
class ReductionStep(Record):
    """A rule, the `place` and `transition` that it removed, and the node that stands for them."""

    rule: str
    place: str | None
    transition: str | None
    into: str | None


@record
class Reduction(Result):
    """The result of `Net.reduce`: the smaller `net`, and the `steps` that led there."""

    net: "Net"
    steps: list[ReductionStep]


@record
class ClassCounts(Result):
    """The result of `Net.classes`. After an early stop, `growing` hints at the places that may be unbounded."""

    classes: int
    edges: int
    markings: int
    dead_classes: int
    max_tokens_in_place: int
    depth: int
    growing: list[str] | None


@record
class Played(Result):
    """The result of `Net.fire`: the state after `fired` steps.

    Attributes:
        time: In a timed run, the time since the start.
        clocks: In a timed run, how long each transition has been enabled.
        windows: In a timed run, the delays after which each can fire next, or `None` if another must fire first.
    """

    fired: int
    marking: Marking
    enabled: list[str]
    time: Fraction | None
    clocks: dict[str, Fraction] | None
    windows: dict[str, str | None] | None


@record
class Info(Result):
    """The result of `Net.info`."""

    arcs: int
    tokens: int
    features: list[str]
    classes_of_net: list[str]
    source_places: list[str]
    sink_places: list[str]
    source_transitions: list[str]
    sink_transitions: list[str]


@record
class Report(Result):
    """The result of `Net.report`: a self-contained page, and the sentences with which it opens."""

    html: str
    summary: list[str]

    def save(self, path: Path) -> None:
        """Write the page to a file, whole or not at all."""
        _native.save_page(self.html, path)

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and script apart from the notebook's.
        style = "width:100%;height:45em;border:0;resize:vertical"
        rights = "allow-scripts allow-downloads"
        return f'<iframe title="Report" sandbox="{rights}" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


@record
class BenchRun(Record):
    """One timed search. A simulated device has no `seconds`."""

    codec: str
    backend: str
    dedup: str | None
    threads: int
    seconds: float | None
    speedup: float | None
    speedup_over_fastest_cpu: float | None
    store_bytes: int


@record
class Benchmark(Result):
    """The result of `Net.bench`."""

    markings: int
    edges: int
    runs: list[BenchRun]
    cuda_speedup: float | None
