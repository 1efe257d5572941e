"""Exceptions and warnings. The extension raises those of the library."""

import inspect
import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ._wording import reworded

if TYPE_CHECKING:
    from ._results import Played

_CAUSES = {
    "time-limit": "the time limit has passed",
    "max-memory": "the memory limit was reached",
    "max-markings": "there is more than was asked for",
    "unbounded": "the net has infinitely many markings",
    "undecided": "the methods had nothing more to try",
}


class Error(Exception):
    """The base of this package's exceptions. A file that cannot be read or written raises `OSError`."""

    def __str__(self) -> str:
        return reworded(str(self.args[0])) if self.args else ""


class InvalidError(Error, ValueError):
    """An argument, or a net built in code, makes no sense."""


class InputError(InvalidError):
    """A file, text or formula is malformed.

    Attributes:
        cause: What is wrong.
        file: The file, or whatever else held the text.
        line: The line, counted from 1.
        column: The column, counted from 1.
        excerpt: The text of the line.
        help: A way forward.
    """

    def __init__(
        self, cause: str, file: str, line: int | None, column: int | None, excerpt: str | None, help: str | None
    ) -> None:
        super().__init__(cause, file, line, column, excerpt, help)
        self.cause = cause
        self.file = file
        self.line = line
        self.column = column
        self.excerpt = excerpt
        self.help = help and reworded(help)

    def __str__(self) -> str:
        position = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        lines = [f"{position}: {self.cause}"]
        if self.excerpt is not None and self.column is not None:
            lines += ["    " + self.excerpt.replace("\t", " "), " " * (self.column + 3) + "^"]
        if self.help:
            lines.append(f"help: {self.help}")
        return "\n".join(lines)


class UnsupportedError(Error):
    """The net is well formed, but this analysis, format or package cannot handle it."""


class MachineError(Error):
    """The machine failed: there is no CUDA device, say, or it is faulty."""


class StoppedError(Error):
    """A call that has no partial answer to give did not reach its end.

    Attributes:
        stopped_by: The reason, as in `Result.stopped_by`.
    """

    def __init__(self, stopped_by: str, advice: str = "") -> None:
        super().__init__(stopped_by, advice)
        self.stopped_by = stopped_by

    def __str__(self) -> str:
        return "; ".join(filter(None, [stopped_early(self.stopped_by), self.args[1]]))


class UndecidedError(Error):
    """A verdict that is unknown was used as true or false."""


class RefusedError(Error):
    """`Net.fire` met a step that cannot be taken.

    Attributes:
        played: The state before that step.
    """

    def __init__(self, message: str, played: "Played") -> None:
        super().__init__(message, played)
        self.played = played


class TokenfireWarning(UserWarning):
    """Something that affects the net's behaviour was ignored or left out."""


class IncompleteWarning(TokenfireWarning):
    """An analysis stopped early: its counts are lower bounds, and what is undecided is `None`."""


def stopped_early(stopped_by: str) -> str:
    """Say why some work ended."""
    return f"stopped early ({stopped_by}): {_CAUSES.get(stopped_by, 'the work did not finish')}"


def warn(messages: Iterable[str], category: type[TokenfireWarning] = TokenfireWarning) -> None:
    """Issue warnings, at the line that called into the package."""
    frame = inspect.currentframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(warn.__code__.co_filename):
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(reworded(message), category, stacklevel=level)
