"""What differs between two decks, as far as the trajectory is concerned."""

from collections.abc import Iterator, Mapping
from typing import Any

from .tables import INTERVALS

# A dotted key, its old value and its new. None stands for a key that is absent.
Change = tuple[str, Any, Any]


def physics_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Change]:
    """The differences between two results of `Deck.to_dict` that change a trajectory or its form.

    The title, the output intervals and the structure file's path are ignored. An added or removed
    stage is `stage.NAME`. A new order is `stage` or `species`, with the lists of names.
    """
    before, after = _physics(old), _physics(new)
    changes = list(_differences(before, after))
    for section in ("species", "stage"):
        if _is_reordered(list(before[section]), list(after[section])):
            changes.append((section, list(before[section]), list(after[section])))
    return changes


def _physics(deck: Mapping[str, Any]) -> dict[str, Any]:
    return _without(deck, "title") | {
        "output": _without(deck["output"], *INTERVALS),
        "stage": {stage["name"]: _without(stage, *INTERVALS) for stage in deck["stage"]},
    }


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _differences(
    old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = ""
) -> Iterator[Change]:
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            yield from _differences(before, after, f"{prefix}{key}.")
        elif before != after and not (prefix + key == "system.file" and before and after):
            yield prefix + key, before, after


def _is_reordered(old: list[str], new: list[str]) -> bool:
    """Whether the names that stay have moved, or a new one comes before any of them."""
    kept = [name for name in old if name in new]
    return new[: len(kept)] != kept
