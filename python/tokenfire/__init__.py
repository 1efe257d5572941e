r"""An exact Petri-net reachability engine: counts, deadlocks, soundness, temporal logic and time nets.

Get a `Net` from `read`, `parse`, `NetBuilder`, `from_matrices`, `from_pm4py`, `from_snakes` or `generate`.
Each analysis is one of its methods.

>>> import tokenfire
>>> net = tokenfire.parse("pl raw (2)\ntr work raw -> done")
>>> net.explore().markings
3
>>> net.check("deadlock_free")["deadlock_free"].witness.sequence
['work', 'work']
"""

from ._builder import NetBuilder, from_matrices
from ._call import Limits, Progress, SearchOptions
from ._errors import (
    Error,
    IncompleteWarning,
    InputError,
    InvalidError,
    MachineError,
    RefusedError,
    StoppedError,
    TokenfireWarning,
    UndecidedError,
    UnsupportedError,
)
from ._graph import Edge, Graph, State
from ._native import VERSION as __version__
from ._net import Net
from ._parts import Arc, Interval, Place, Transition
from ._pm4py import from_pm4py
from ._result import OMEGA, Result
from ._results import (
    Benchmark,
    BenchRun,
    ClassCounts,
    Controlled,
    Count,
    Covered,
    Exploration,
    Info,
    Invariants,
    Jam,
    MinimalSet,
    Monitor,
    Played,
    Pump,
    Reduction,
    ReductionStep,
    Report,
    Siphons,
    Wait,
    Witness,
)
from ._snakes import from_snakes
from ._sources import Device, devices, generate, parse, read
from ._verdicts import Checked, FormulaVerdict, PropertyVerdict, Queried, Verdict

__all__ = [
    "OMEGA",
    "Arc",
    "BenchRun",
    "Benchmark",
    "Checked",
    "ClassCounts",
    "Controlled",
    "Count",
    "Covered",
    "Device",
    "Edge",
    "Error",
    "Exploration",
    "FormulaVerdict",
    "Graph",
    "IncompleteWarning",
    "Info",
    "InputError",
    "Interval",
    "InvalidError",
    "Invariants",
    "Jam",
    "Limits",
    "MachineError",
    "MinimalSet",
    "Monitor",
    "Net",
    "NetBuilder",
    "Place",
    "Played",
    "Progress",
    "PropertyVerdict",
    "Pump",
    "Queried",
    "Reduction",
    "ReductionStep",
    "RefusedError",
    "Report",
    "Result",
    "SearchOptions",
    "Siphons",
    "State",
    "StoppedError",
    "TokenfireWarning",
    "Transition",
    "UndecidedError",
    "UnsupportedError",
    "Verdict",
    "Wait",
    "Witness",
    "__version__",
    "devices",
    "from_matrices",
    "from_pm4py",
    "from_snakes",
    "generate",
    "parse",
    "read",
]

# Tracebacks give the names that a user can import.
for _name in __all__:
    if _name.endswith(("Error", "Warning")):
        globals()[_name].__module__ = __name__
