"""Compare counts, soundness and times with pm4py's, for docs/performance.md. Exits with 1 if an answer differs.

The nets are the given PNML files, which each tool reads itself, and nets from pm4py's generator of process trees.
Every other one of those has an arc dropped, added or moved. Some larger benchmark nets are only counted.
"""

import argparse
import json
import random
import signal
import statistics
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy
import pm4py
from pm4py.objects.petri_net import semantics
from pm4py.objects.petri_net.utils import petri_utils, reachability_graph

import tokenfire

LIMITS: tokenfire.Limits = {"threads": 1, "time_limit": 60, "max_memory": "2G"}


class Case(NamedTuple):
    name: str
    theirs: tuple[Any, Any, Any]
    ours: Callable[[], tokenfire.Net]


class Outcome(NamedTuple):
    """Both answers to one question. pm4py's is `None` if it ran out of time."""

    ours: object
    theirs: object
    our_seconds: float
    their_seconds: float


class OutOfTime(BaseException):
    """Not an Exception, which pm4py may catch."""


def timed(work: Callable[[], object], cap: float = 0) -> tuple[Any, float]:
    def stop(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGALRM, stop)
    started = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, cap, cap)
        return work(), time.perf_counter() - started
    except OutOfTime:
        return None, cap
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def generated(seed: int, **activities: int) -> Case:
    random.seed(seed)
    numpy.random.seed(seed)
    net, initial, final = pm4py.convert_to_petri_net(pm4py.generate_process_tree(parameters=activities))
    damage = ["drop", "add", "move"][seed // 2 % 3] if seed % 2 else "none"

    def title(node: Any) -> str:
        # Visible transitions have random names.
        return getattr(node, "label", None) or node.name

    inner = sorted((place for place in net.places if place not in initial and place not in final), key=title)
    arcs = sorted(net.arcs, key=lambda arc: (title(arc.source), title(arc.target)))
    # Where it can, the damage spares the shape of a workflow net, whose loss is seen at a glance.
    spare = [arc for arc in arcs if len(arc.source.out_arcs) > 1 and len(arc.target.in_arcs) > 1]
    arc = random.choice(spare or arcs)
    is_input = arc.source in net.places
    transition = arc.target if is_input else arc.source
    joined = {own.source for own in transition.in_arcs} | {own.target for own in transition.out_arcs}
    others = [place for place in inner if place not in joined]
    if damage in ("drop", "move"):
        petri_utils.remove_arc(net, arc)
    if damage in ("add", "move") and others:
        ends = [random.choice(others), transition]
        petri_utils.add_arc_from_to(*(ends if is_input else ends[::-1]), net)
    return Case(
        f"seed {seed}, damage {damage}", (net, initial, final), lambda: tokenfire.from_pm4py(net, initial, final)
    )


def from_file(path: Path) -> Case:
    theirs = pm4py.read_pnml(str(path), auto_guess_final_marking=True)
    ours = tokenfire.read(path)
    if len(theirs[0].places) != len(ours.places):
        print(f"{path.name}: pm4py reads {len(theirs[0].places)} of {len(ours.places)} places, so it is given our net")
        theirs = ours.to_pm4py()
    return Case(path.name, theirs, lambda: tokenfire.read(path))


def from_family(family: Any, size: int) -> Case:
    theirs = tokenfire.generate(family, size).to_pm4py()
    return Case(f"{family} {size}", theirs, lambda: tokenfire.from_pm4py(*theirs))


def compare_counts(case: Case, cap: float) -> Outcome:
    net, initial, _ = case.theirs

    def theirs() -> tuple[int, int, int]:
        successors = reachability_graph.marking_flow_petri(net, initial)[1].values()
        return len(successors), sum(map(len, successors)), sum(not each for each in successors)

    found, seconds = timed(lambda: case.ours().explore(**LIMITS))
    if found.pump:
        return Outcome("unbounded", "unbounded" if pumps(case, found.pump) else "no pump", seconds, 0)
    counts = (found.markings, found.edges, found.dead_markings) if found.complete else found.stopped_by
    their_counts, their_seconds = timed(theirs, cap)
    return Outcome(counts, their_counts, seconds, their_seconds)


def pumps(case: Case, pump: tokenfire.Pump) -> bool:
    """pm4py's search never ends on an unbounded net, but its firing rule can confirm our proof."""
    net, marking, _ = case.theirs
    transitions = {transition.name: transition for transition in net.transitions}
    reached = []
    for part in (pump.sequence, pump.loop):
        for step in part:
            marking = semantics.execute(transitions[step], net, marking)
            if marking is None:
                return False
        reached.append(Counter(dict(marking)))
    return reached[0] < reached[1]


def compare_soundness(case: Case, cap: float) -> Outcome:
    def ours() -> bool | None:
        try:
            return case.ours().check("sound", **LIMITS)["sound"].holds
        except (tokenfire.InvalidError, tokenfire.UnsupportedError):
            # It is no workflow net, which pm4py calls unsound.
            return False

    holds, seconds = timed(ours)
    their_holds, their_seconds = timed(lambda: pm4py.check_soundness(*case.theirs)[0], cap)
    return Outcome(holds, their_holds, seconds, their_seconds)


def summary(question: str, outcomes: list[Outcome]) -> str:
    both = [own for own in outcomes if own.theirs is not None]
    agree = sum(own.ours == own.theirs for own in both)
    raced = [own for own in both if own.their_seconds]
    ratios = [own.their_seconds / own.our_seconds for own in raced]
    if not raced:
        return f"| {question} | {agree} of {len(both)} | {len(outcomes) - len(both)} |"
    cells = [
        f"{agree} of {len(both)}",
        len(outcomes) - len(both),
        f"{1000 * statistics.median(own.their_seconds for own in raced):.1f}",
        f"{1000 * statistics.median(own.our_seconds for own in raced):.1f}",
        f"{statistics.median(ratios):.1f}",
        f"{min(ratios):.2f} to {max(ratios):.0f}",
    ]
    return f"| {question} | {' | '.join(map(str, cells))} |"


def overhead(runs: int = 15) -> Iterator[str]:
    """The whole call, the library's time within it, and the command's time for the same net, in turns."""
    net = tokenfire.generate("zhao", 11)
    command = [sys.executable, "-m", "tokenfire", "explore", "-", "--json", "--threads=1", "--max-memory=2G"]
    times = []
    for _ in range(runs):
        found, seconds = timed(lambda: net.explore(**LIMITS))
        printed = subprocess.run(command, input=net.to_text(), capture_output=True, text=True, check=True).stdout
        times.append((seconds, found.seconds, json.loads(printed)["seconds"]))
    call, library, of_command = (statistics.median(column) for column in zip(*times, strict=True))
    yield f"zhao 11, medians of {runs}: the call takes {1000 * call:.1f} ms"
    yield f"  {call / library - 1:+.1%} on the library's {1000 * library:.1f} ms within it"
    yield f"  {call / of_command - 1:+.1%} on the {1000 * of_command:.1f} ms that the command reports"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="PNML files")
    parser.add_argument("--seeds", type=int, nargs="*", default=range(100), help="of the nets to generate")
    parser.add_argument("--only", choices=["counts", "soundness", "larger", "overhead"], help="do this part alone")
    parser.add_argument("--seconds", type=float, default=10, help="pm4py's time for each question on each net")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    mined = [*map(from_file, arguments.files), *map(generated, arguments.seeds)]
    larger = [from_family(*own) for own in [("philosophers", 6), ("kanban", 3), ("zhao", 5)]]
    parts = {
        "counts": (compare_counts, mined),
        "soundness": (compare_soundness, mined),
        "larger": (compare_counts, larger),
    }
    differences = 0
    for part, (compare, cases) in parts.items():
        if arguments.only not in (None, part):
            continue
        outcomes = []
        for case in cases:
            outcomes.append(own := compare(case, arguments.seconds))
            verdict = "pm4py is out of time" if own.theirs is None else "agree" if own.ours == own.theirs else "DIFFER"
            differences += verdict == "DIFFER"
            times = f"{own.our_seconds:.4f} s and {own.their_seconds:.4f} s"
            print(f"{case.name}: {part}: {verdict}: {own.ours} and {own.theirs}, in {times}", flush=True)
        print("| Part | Agree | pm4py out of time | pm4py, ms | tokenfire, ms | Median ratio | Range |")
        print(summary(part, outcomes))
    if arguments.only in (None, "overhead"):
        print(*overhead(), sep="\n")
    return 1 if differences else 0


if __name__ == "__main__":
    sys.exit(main())
