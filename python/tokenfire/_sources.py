"""Nets from files, from text and from the benchmark families; the CUDA devices."""

from functools import partial
from typing import Literal, Unpack

from . import _native
from ._call import Limits, Path, call, whole
from ._errors import MachineError, warn
from ._net import Net
from ._result import Record, decode, loads, record


def read(
    path: Path,
    *,
    format: str | None = None,
    net: str | None = None,
    capacity_rule: Literal["after", "before"] = "after",
    **limits: Unpack[Limits],
) -> Net:
    """Read a net from a file, gzipped or not: PNML, BPMN, CSV, or the formats of Tina, LoLA, GreatSPN and others.

    What the file says that affects behaviour, and is ignored, gives a `TokenfireWarning`.

    Args:
        path: The file.
        format: Such as "pnml" or "net"; by default, it is found from the content.
        net: The id of the net to take from a file that holds several.
        capacity_rule: Test a capacity after firing, or demand room for the new tokens before any are taken.
        **limits: The limits.

    Raises:
        InputError: If the file is malformed.
        OSError: If it cannot be read.
    """
    model = call(partial(_native.read, path), limits, format=format, net=net, capacity_rule=capacity_rule)
    warn(f"{path}: {warning}" for warning in model.warnings)
    return Net(model)


def parse(
    text: str | bytes,
    *,
    name: str = "text",
    format: str | None = None,
    net: str | None = None,
    capacity_rule: Literal["after", "before"] = "after",
) -> Net:
    """Read a net from text, as `read` does from a file. Errors call it `name`, as does a net that has none."""
    if isinstance(text, str):
        # The mark overrides the encoding that a declaration of XML may name, which has been decoded already.
        text = text.removeprefix("\ufeff").encode("utf-8-sig")
    model = _native.parse(name, text, {"format": format, "net": net, "capacity_rule": capacity_rule})
    warn(model.warnings)
    return Net(model)


def generate(
    family: Literal["philosophers", "slotted-ring", "job-shop", "zhao", "kanban", "random"], *sizes: int, seed: int = 0
) -> Net:
    """Make a benchmark net. A job shop takes its jobs and lot, a random net its places and transitions."""
    return Net(_native.generate(family, [whole(size, "a size") for size in sizes], whole(seed, "the seed")))


@record
class Device(Record):
    """A CUDA device."""

    index: int
    name: str
    compute_capability: str
    multiprocessors: int
    memory_bytes: int
    usable: bool


def devices() -> list[Device]:
    """List the CUDA devices. If there are none, `explore(backend="cuda")` raises a `MachineError` that says why."""
    try:
        return [decode(Device, device) for device in loads(_native.devices())]
    except MachineError:
        return []
