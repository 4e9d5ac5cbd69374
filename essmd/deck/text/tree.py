"""A deck as it was written: nested tables that remember where each key came from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike, fspath

from ...errors import InputError
from ..names import NAME
from ..tables import KIND
from ..wording import shorten

SET = "--set"
UNSET = "--unset"
# A line number, SET or UNSET.
Place = int | str

_DEEPEST = 16


class Node(dict[str, object]):
    """A table of unchecked values. `place` is its header's, and `places` has its keys'."""

    def __init__(self, place: Place | None = None) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, Place] = {}


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value whose text could not be read."""

    problem: str


def to_tree(value: object, source: str, place: Place | None = None, depth: int = 0) -> object:
    """A copy made of Nodes, lists and Python's own scalars. A key set to None is absent."""
    if depth > _DEEPEST:
        raise InputError(
            f"{source}: tables or lists are nested over {_DEEPEST} deep. Flatten them."
        )
    if isinstance(value, Mapping):
        node = Node(place)
        for key, item in value.items():
            if item is not None:
                node[str(key)] = to_tree(item, source, place, depth + 1)
        if place is not None:
            node.places = dict.fromkeys(node, place)
        return node
    if hasattr(value, "tolist") and not isinstance(value, type):  # NumPy's scalars and arrays
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_tree(item, source, place, depth + 1) for item in value]
    return fspath(value) if isinstance(value, PathLike) else value


def stage_nodes(root: Node) -> list[Node] | None:
    """The stages' tables, or None if `stage` holds anything else. A lone [stage] is one stage."""
    stages = root.get("stage", [])
    if isinstance(stages, Node) and not any(isinstance(item, Node) for item in stages.values()):
        return [stages]
    if isinstance(stages, list) and all(isinstance(stage, Node) for stage in stages):
        return stages
    return None


def stage_names(stages: list[Node]) -> list[str]:
    """Each stage's own name, or else its kind, numbered from the second: nve, nve2..."""
    given = [name if _is_name(name := stage.get("name")) else None for stage in stages]
    taken = set(given)
    numbers: Counter[str] = Counter()
    names = []
    for position, (stage, name) in enumerate(zip(stages, given, strict=True), start=1):
        kind = KIND.find(stage.get("kind"))
        if name is None and kind is not None:
            while name in taken or name is None:
                numbers[kind] += 1
                name = kind if numbers[kind] == 1 else f"{kind}{numbers[kind]}"
            taken.add(name)
        names.append(str(name or position))
    return names


def dotted(*parts: str) -> str:
    """A key's full name, as messages give it."""
    return ".".join(shorten(part) or '""' for part in parts)


def _is_name(value: object) -> bool:
    return isinstance(value, str) and NAME.fullmatch(value) is not None
