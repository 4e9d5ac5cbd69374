"""A finished deck as plain data and as TOML, to be kept with a run's results."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..tables import Table
from ..values.lists import Shares
from ..values.massless import Massless

# TOML allows these inside a string, but a file's reader takes each for the end of a line.
_ESCAPES = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def to_plain(table: Table) -> dict[str, Any]:
    """The keys that reproduce the table, with values that JSON and TOML can hold."""
    plain: dict[str, Any] = {}
    for key, definition in type(table).model_fields.items():
        value = getattr(table, key)
        is_idle = key in table.unused_keys() and value == definition.default
        if value is None or is_idle or key in table.derived_keys():
            continue
        plain[key] = _plain_value(value)
    return plain


def _plain_value(value: object) -> object:
    if isinstance(value, Shares | Massless):
        return {key: _plain_value(item) for key, item in value._asdict().items()}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple):
        return [_plain_value(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def to_toml(deck: Mapping[str, Any]) -> str:
    """A deck's plain data as TOML, with each array on one line."""
    text = tomli_w.dumps(deck)  # which gives each item a line, and escapes newlines in strings
    for spread, joined in ((r"\[\n +", "["), (r",\n *\]", "]"), (r",\n +", ", ")):
        text = re.sub(spread, joined, text)
    return text.translate(_ESCAPES)
