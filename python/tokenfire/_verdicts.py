"""The results of `check` and `query`. They are true or false in an `if`, but never when they are unknown."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from ._errors import InvalidError, UndecidedError
from ._result import Marking, Record, Result, record
from ._results import Wait, Witness


@record
class Verdict(Record):
    """What became of a question.

    Attributes:
        by: The method that decided it.
        reason: Why, for people.
        witness: A run that shows it.
        other_witness: A second run, where it takes two.
        jams: The circular waits that the witness ends in.

    The other fields name the nodes that the reason speaks of.
    """

    by: str | None
    reason: str | None
    witness: Witness | None
    other_witness: Witness | None
    place: str | None
    transition: str | None
    transitions: list[str] | None
    undecided_transitions: list[str] | None
    disables: str | None
    siphon: list[str] | None
    growing: list[str] | None
    weights: dict[str, int] | None
    jams: list[list[Wait]] | None

    def __repr__(self) -> str:
        # The answer comes first.
        answer = {name: vars(self)[name] for name in ("id", "value", "holds") if name in vars(self)}
        shown = answer | {name: value for name, value in vars(self).items() if value is not None}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


@record
class PropertyVerdict(Verdict):
    """The verdict on a property.

    Attributes:
        holds: `None` if it is unknown.
        final: Whether the dead marking of the witness is a proper end.
        initial: The marking from which soundness was judged, if that is not the net's initial one.
        left_behind: The tokens that an unsound workflow leaves when it finishes.
        mismatch: The split and the join that don't match in an unsound workflow.
    """

    holds: bool | None
    final: bool | None
    initial: Marking | None
    left_behind: Marking | None
    mismatch: dict[str, Any] | None

    def __bool__(self) -> bool:
        return _all_hold([("the property", self.holds)])


@record
class FormulaVerdict(Verdict):
    """The verdict on a formula.

    Attributes:
        id: The formula's text, or its id in a contest file.
        value: True or false; for a bound, a number or `OMEGA`; `None` if it is unknown.
        earliest: With `earliest=True`, the least time.
        attained: Whether a run takes just that time, and does not only approach it.
    """

    id: str
    value: bool | int | float | None
    earliest: Fraction | None
    attained: bool | None

    def __bool__(self) -> bool:
        return _all_hold([(f"`{self.id}`", self.value)])


@record
class Checked(Result):
    """The result of `Net.check`. `result[name]` is a verdict, and the result is true if all hold.

    Attributes:
        properties: The verdicts by name.
        no_workflow: Why soundness was not judged, for a net that has a source and a sink.
        never_blocking: The `places` that are never the only reason why a transition cannot fire, and those still
            `undecided`.
        classes: With `timed=True`, the state classes that were searched.
    """

    properties: dict[str, PropertyVerdict]
    no_workflow: str | None
    never_blocking: dict[str, list[str]] | None
    classes: int | None

    def __getitem__(self, name: str) -> PropertyVerdict:
        if name not in self.properties:
            cause = self.no_workflow if name == "sound" else None
            raise KeyError(f"`{name}` was not checked: {cause or 'there are only ' + ', '.join(self.properties)}")
        return self.properties[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.properties)

    def __bool__(self) -> bool:
        return _all_hold((f"`{name}`", verdict.holds) for name, verdict in self.properties.items())


@record
class Queried(Result):
    """The result of `Net.query`. `result[index]` is a verdict, and the result is true if all formulas are.

    Attributes:
        results: A verdict for each formula, in order.
        classes: With `timed=True`, the state classes that were searched.
    """

    results: list[FormulaVerdict]
    classes: int | None

    @property
    def value(self) -> bool | int | float | None:
        """The value of the only formula."""
        if len(self.results) != 1:
            raise InvalidError(f"there are {len(self.results)} formulas; `values` has them all")
        return self.results[0].value

    @property
    def values(self) -> list[bool | int | float | None]:
        """The value of each formula."""
        return [verdict.value for verdict in self.results]

    def __getitem__(self, index: int) -> FormulaVerdict:
        return self.results[index]

    def __iter__(self) -> Iterator[FormulaVerdict]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __bool__(self) -> bool:
        return _all_hold((f"`{verdict.id}`", verdict.value) for verdict in self.results)


def _all_hold(answers: Iterable[tuple[str, object]]) -> bool:
    unknown = None
    holds = True
    for question, value in answers:
        if value is None:
            unknown = unknown or question
        elif not isinstance(value, bool):
            raise TypeError(f"{question} is a number, neither true nor false; take its `value`")
        holds &= value is not False
    if holds and unknown:
        raise UndecidedError(f"{unknown} is unknown, neither true nor false")
    return holds
