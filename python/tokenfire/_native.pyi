from collections.abc import Sequence
from os import PathLike
from typing import Any, TypedDict, final, type_check_only

from ._parts import Arc, ArcKind, Place, Transition

__all__ = [
    "VERSION",
    "Model",
    "analyse",
    "arcs",
    "build",
    "devices",
    "final_markings",
    "generate",
    "main",
    "markings",
    "parse",
    "places",
    "read",
    "save_page",
    "transitions",
]

VERSION: str

@final
class Model:
    @property
    def name(self) -> str: ...
    @property
    def size(self) -> tuple[int, int]: ...
    @property
    def is_coloured(self) -> bool: ...
    @property
    def features(self) -> list[str]: ...
    @property
    def warnings(self) -> list[str]: ...
    def changed(self, keywords: dict[str, Any]) -> Model: ...
    def write(self, keywords: dict[str, Any]) -> tuple[str, list[str]]: ...

@type_check_only
class Printed(TypedDict):
    json: str
    table: str
    notes: list[str]
    warnings: list[str]
    product: Model | str | None

def read(path: str | PathLike[str], keywords: dict[str, Any]) -> Model: ...
def parse(name: str, bytes: bytes, keywords: dict[str, Any]) -> Model: ...
def generate(family: str, sizes: Sequence[int], seed: int) -> Model: ...
def build(
    name: str,
    places: Sequence[Place],
    transitions: Sequence[Transition],
    arcs: Sequence[Arc],
    final_markings: Sequence[Sequence[tuple[str, int]]],
) -> Model: ...
def places(model: Model) -> list[tuple[str, int, str | None, int | None]]: ...
def transitions(model: Model) -> list[tuple[str, str | None, tuple[int, int | None, bool, bool], bool]]: ...
def arcs(model: Model) -> list[tuple[str, str, ArcKind, int]]: ...
def final_markings(model: Model) -> list[list[tuple[str, int]]]: ...
def analyse(model: Model, name: str, keywords: dict[str, Any]) -> Printed: ...
def markings(model: Model, keywords: dict[str, Any]) -> tuple[object, bool, list[str]]: ...
def save_page(html: str, path: str | PathLike[str]) -> None: ...
def devices() -> str: ...
def main(arguments: Sequence[str], interpreter: str, its_arguments: Sequence[str]) -> int: ...
