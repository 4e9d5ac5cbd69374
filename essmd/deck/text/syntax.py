"""TOML text to a tree of unchecked values, each with its line."""

import re
from collections import Counter
from typing import Any

import tomli

from ..values.numbers import DottedThousands
from ..wording import shorten, show
from .origin import describe, refusal
from .statements import Statement, statements
from .tree import Node, Unreadable, dotted, to_tree

# The keys that lead to a value, with the position in any list of tables on the way.
KeyPath = tuple[str | int, ...]

_LONGEST_KEY = 1000


def parse_toml(text: str, source: str) -> Node:
    """Parse a deck's text into a tree that knows each key's line.

    An unreadable value stays in the tree, to be reported with the other faults.
    """
    outline = _Outline()
    for statement in statements(text):
        outline.add(statement)
    if outline.faults and (not outline.lines or source.lower().endswith((".xyz", ".extxyz"))):
        fix = "`essmd examples` lists some, and `essmd convert FILE deck.toml` starts one"
        raise refusal([f"{source}: is not a deck, which is TOML. {fix} for a structure file."])
    if outline.faults:
        faults = outline.faults + [
            (outline.lines[path], _name(path), value.problem)
            for path, value in outline.unreadable.items()
        ]
        raise refusal([describe(source, *fault) for fault in sorted(faults)])
    try:
        root = to_tree(_loads(outline.text()), source)
    except ValueError as error:
        raise refusal([f"{source}: is not valid TOML: {error}. Define each table once."]) from error
    assert isinstance(root, Node)
    outline.annotate(root)
    return root


def parse_value(text: str) -> object:
    """One value as a deck would read it, or else the text itself."""
    first = next(statements(f"value = {text}"))
    # On a command line, a # outside quotes starts no comment.
    sides = first.sides() if first.text == f"value = {text}" else None
    toml = _valid_value(sides[1]) if sides else None
    return text if toml is None else _loads(f"value = {toml}")["value"]


class _Outline:
    """Gathers a deck's statements as valid TOML, noting the line of each key and what is wrong."""

    def __init__(self) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.unreadable: dict[KeyPath, Unreadable] = {}
        # Faults that leave the deck's shape unknown: a line, a key and a problem.
        self.faults: list[tuple[int, str, str]] = []
        self._defined: dict[KeyPath, int] = {}
        self._list_lengths: Counter[KeyPath] = Counter()
        self._table: KeyPath = ()
        self._toml: list[tuple[int, str]] = []

    def add(self, statement: Statement) -> None:
        if statement.is_header:
            self._add_header(statement)
        elif (sides := statement.sides()) and (keys := _keys(f"{sides[0].mended_name()} = 0")):
            self._add_value(keys, *sides)
        else:
            self._fault(statement, _statement_problem(statement.text.strip()))

    def text(self) -> str:
        """The TOML, with each statement on its original line."""
        pieces = []
        line = 1
        for start, toml in self._toml:
            pieces += ["\n" * (start - line), toml]
            line = start + toml.count("\n")
        return "".join(pieces)

    def annotate(self, value: object, path: KeyPath = ()) -> None:
        """Give each table of the parsed tree its lines and its unreadable values."""
        if isinstance(value, list):
            for position, item in enumerate(value):
                self.annotate(item, (*path, position))
        elif isinstance(value, Node):
            value.place = self.lines.get(path)
            for key, item in value.items():
                here = (*path, key)
                if here in self.lines:
                    value.places[key] = self.lines[here]
                value[key] = self.unreadable.get(here, item)
                self.annotate(item, here)

    def _add_header(self, statement: Statement) -> None:
        header = statement.mended_name()
        keys = _keys(header)
        if keys == ("stage",):
            header = "[[stage]]"
        if keys is None:
            self._table = (statement.line,)
            self._fault(
                statement,
                f"{show(statement.text.strip())} is not a valid header. Write one like [system], "
                "[species.Na] or [[stage]], alone on its line, with letters, digits and _ only.",
            )
            return
        path: KeyPath = ()
        for key in keys:
            path += (key,)
            if header.startswith("[[") and _name(path) == _name(keys):
                self._list_lengths[path] += 1
            if path in self._list_lengths:
                path += (self._list_lengths[path] - 1,)
        self._table = path
        if first := self._define(path, statement.line):
            self._table = (statement.line,)
            self._fault(statement, f"already began on line {first}. Merge the two.", _name(path))
        self._toml.append((statement.line, header))

    def _add_value(self, keys: KeyPath, key: Statement, value: Statement) -> None:
        path = self._table + keys
        written = value.text.strip()
        if self._define(path, key.line):
            problem = f"is given again on line {key.line}. Keep one of them."
            self.unreadable[path] = Unreadable(problem)
            return
        toml = _valid_value(value)
        if toml is None and ("\n" in written or "{" in written):
            self._fault(value, _value_problem(written), _name(path))
        elif toml is None:
            self.unreadable[path] = Unreadable(_value_problem(written))
        self._toml.append((key.line, f"{key.mended_name()} = {toml or 0}"))

    def _define(self, path: KeyPath, line: int) -> int | None:
        """Note where a key or table is given. Returns the line of an earlier one, if any."""
        if path in self._defined:
            return self._defined[path]
        self._defined[path] = line
        for length in range(1, len(path) + 1):
            self.lines.setdefault(path[:length], line)
        return None

    def _fault(self, statement: Statement, problem: str, key: str = "") -> None:
        self.faults.append((statement.line, key, problem))


def _loads(text: str) -> dict[str, Any]:
    """Raises ValueError for any text that is not TOML, or is too deep or long to parse."""
    try:
        return tomli.loads(text, parse_float=_parse_float)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def _try_loads(text: str) -> dict[str, Any] | None:
    try:
        return _loads(text)
    except ValueError:
        return None


def _parse_float(text: str) -> float:
    return DottedThousands(text) if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else float(text)


def _keys(text: str) -> tuple[str, ...] | None:
    """The parts of the dotted key in a header or an assignment, or None if it is not valid."""
    value: object = _try_loads(text) if len(text) <= _LONGEST_KEY else None
    keys = []
    while isinstance(value, dict) and value:
        [(key, value)] = value.items()
        keys.append(key)
    return tuple(keys) or None


def _valid_value(value: Statement) -> str | None:
    """The value as valid TOML, mended only if it has to be."""
    if _try_loads(f"value = {value.text}"):
        return value.text
    mended = value.mended_value()
    return mended if _try_loads(f"value = {mended}") else None


def _name(path: KeyPath) -> str:
    return dotted(*(key for key in path if isinstance(key, str)))


def _statement_problem(text: str) -> str:
    if text.startswith(("//", ";", "!", "%", "/*")):
        fix = "A comment starts with #."
    elif "=" in text:
        fix = "A key holds only letters, digits and _."
    else:
        fix = "Put = between a key and its value, or # before a comment."
    return f"{show(text)} is neither key = value nor a [header]. {fix}"


def _value_problem(text: str) -> str:
    if not text:
        return "has no value. Give one after the =, on the same line."
    if text.count("[") != text.count("]") or text.count("{") != text.count("}"):
        fix = "Close each bracket once."
    elif "\\" in text:
        fix = "A backslash in double quotes starts an escape. Use / or single quotes."
    elif re.search(r"\d,0\d", text):
        fix = "Write numbers with no decimal comma, thousands separator or leading zero."
    elif "=" in text and not text.startswith("{"):
        fix = "Put each key on a line of its own."
    elif re.search("[\"'“”‘’]", text):
        fix = "Put text between one pair of straight quotes, with nothing after it."
    else:
        fix = 'Write a number, "text", true, false or a list such as [1, 2, 3].'
    return f"cannot be read: {shorten(text.splitlines()[0])}. {fix}"
