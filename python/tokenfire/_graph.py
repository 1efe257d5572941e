"""A graph of states. The library writes it as a file, which is read back here."""

import os
import tempfile
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ._errors import StoppedError, UnsupportedError
from ._result import OMEGA, Result, loads

if TYPE_CHECKING:
    import networkx


class State(NamedTuple):
    """A node of a `Graph`.

    Attributes:
        marking: The non-empty places. In a coverability graph or tree, a count may be `OMEGA`.
        dead: Whether nothing can fire.
        final: Whether it is a proper end.
        note: For a state class, its firing domain.
    """

    marking: dict[str, int | float]
    dead: bool
    final: bool
    note: list[str]


class Edge(NamedTuple):
    """A firing, between two indexes of `Graph.states`."""

    source: int
    transition: str
    target: int


class Graph:
    """The result of `Net.graph`. In a notebook, a small one draws itself.

    Attributes:
        states: The nodes. The first is the initial one.
        edges: The firings.
        complete: Whether `max_states` left nothing out.
    """

    def __init__(self, write: Callable[[str], Result]) -> None:
        self._write = write
        found = loads(self._text("json"))
        self._title = f"{found['kind']} of {found['net']}"
        self.states = [_state(node) for node in found["nodes"]]
        self.edges = [Edge(edge["from"], edge["transition"], edge["to"]) for edge in found["edges"]]
        self.complete: bool = found["complete"]

    def to_networkx(self) -> "networkx.MultiDiGraph":
        """Give a multigraph on the indexes of the states, with the fields of `State` as attributes of each node.

        An edge has its transition as its key, and as the attribute `transition`.
        """
        import networkx

        graph = networkx.MultiDiGraph(name=self._title, complete=self.complete)
        graph.add_nodes_from((index, state._asdict()) for index, state in enumerate(self.states))
        graph.add_edges_from((source, target, own, {"transition": own}) for source, own, target in self.edges)
        return graph

    def save(self, path: str | os.PathLike[str]) -> None:
        """Search again, and write the graph as .dot, .svg, .aut or .json."""
        path = os.fspath(path)
        stopped_by = self._write(path).stopped_by
        if stopped_by not in (None, "max-markings"):
            advice = "kind='coverability' gives a finite graph" if stopped_by == "unbounded" else ""
            raise StoppedError(stopped_by or "", advice)

    def _text(self, extension: str) -> str:
        with tempfile.TemporaryDirectory(prefix="tokenfire-") as folder:
            path = os.path.join(folder, f"graph.{extension}")
            self.save(path)
            with open(path, encoding="utf-8") as file:
                return file.read()

    def _repr_svg_(self) -> str | None:
        try:
            return self._text("svg")
        except (UnsupportedError, StoppedError):
            return None

    def __repr__(self) -> str:
        part = "" if self.complete else "a part of the "
        return f"<{part}{self._title}: {len(self.states):,} states, {len(self.edges):,} edges>"


def _state(node: dict[str, Any]) -> State:
    marking = node["marking"]
    if "w" in marking.values():
        marking = {place: OMEGA if tokens == "w" else tokens for place, tokens in marking.items()}
    return State(marking, node["dead"], node.get("final", False), node.get("note", []))
