"""Readers of words: choices, switches, names, paths and macros."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from ...formats.elements import SYMBOLS
from ..names import MOLECULE_NAME, NAME, NAME_RULE, SELECTOR
from ..wording import either, fold, show, suggestion
from .reader import Reader, Reading


@dataclass(frozen=True, eq=False)
class Choice(Reader):
    """One of a Literal's words, in any case and with any accents or separators."""

    literal: object
    aliases: Mapping[str, str] = field(default_factory=dict)

    def find(self, value: object) -> str | None:
        """The option that the value spells, or None."""
        spellings = {fold(option): option for option in get_args(self.literal)} | {**self.aliases}
        return spellings.get(fold(value)) if isinstance(value, str) else None

    def read(self, value: object, context: Reading) -> str:
        if option := self.find(value):
            return option
        options = get_args(self.literal)
        hint = suggestion(value, options) if isinstance(value, str) else ""
        raise ValueError(f"must be {either(map(show, options))}, not {show(value)}.{hint}")


@dataclass(frozen=True, eq=False)
class ChoiceOrFlag(Choice):
    """A choice that may also be switched on or off, as its aliases "true" and "false" say."""

    def find(self, value: object) -> str | None:
        return super().find(str(value) if isinstance(value, bool) else value)


class Flag(Reader):
    """A switch: true or false."""

    def read(self, value: object, context: Reading) -> bool:
        if not isinstance(value, bool):
            hint = " Remove the quotes." if value in ("true", "false") else ""
            raise ValueError(f"must be true or false, not {show(value)}.{hint}")
        return value


class Text(Reader):
    """Any text in quotes."""

    def read(self, value: object, context: Reading) -> str:
        if not isinstance(value, str):
            raise ValueError(f"must be text in quotes, not {show(value)}.")
        if re.search(r"[\ud800-\udfff]", value):
            raise ValueError(f"{show(value)} holds bytes that are not valid UTF-8. Retype it.")
        return value


class Name(Text):
    """The name of a species, a stage or another table."""

    def read(self, value: object, context: Reading) -> str:
        name = super().read(value, context)
        if not NAME.fullmatch(name):
            raise ValueError(f"{show(name)} is not a valid name. {NAME_RULE}")
        return name


class Names(Reader):
    """A list of different names, or one alone."""

    def read(self, value: object, context: Reading) -> tuple[str, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        if not items:
            raise ValueError('is empty. List some names, as in ["Na", "Cl"], or remove the key.')
        texts = (Text().read(item, context) for item in items)
        return tuple(
            dict.fromkeys(
                t if MOLECULE_NAME.fullmatch(t) else Name().read(t, context) for t in texts
            )
        )


class NameSequence(Reader):
    """Names in order, which may repeat: a list, or one text with spaces between them."""

    def read(self, value: object, context: Reading) -> tuple[str, ...]:
        items = value.split() if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not items:
            raise ValueError(f'must list some sites, as in ["A", "B", "B"], not {show(value)}.')
        return tuple(Name().read(item, context) for item in items)


class Selection(Reader):
    """Some atoms, as words that match SELECTOR: a list, or one text with spaces between them."""

    def read(self, value: object, context: Reading) -> str:
        items = value if isinstance(value, list | tuple) else [value]
        words = " ".join(map(str, items)).split()
        for word in words or [""]:
            if not SELECTOR.fullmatch(word) or any(isinstance(item, bool) for item in items):
                raise ValueError(
                    f'{show(word)} picks no atoms. Write a species, "Na"; some of its molecules, '
                    '"Na[2]" or "Na[1-4]"; a site, "water.O"; or atoms by number, "1-12 40".'
                )
        return " ".join(words)


class Element(Text):
    """A chemical symbol, in any case."""

    def read(self, value: object, context: Reading) -> str:
        symbol = super().read(value, context).strip().capitalize()
        if symbol not in SYMBOLS:
            hint = suggestion(symbol, SYMBOLS)
            raise ValueError(f'must be a chemical symbol such as "Na", not {show(value)}.{hint}')
        return symbol


class File(Reader):
    """A path, made absolute. Whoever reads the file says if it is missing."""

    def read(self, value: object, context: Reading) -> Path:
        text = Text().read(str(value) if isinstance(value, Path) else value, context)
        if not text.strip():
            raise ValueError("is empty. Give the path of a file.")
        if re.search(r"[\x00-\x1f]", text):
            raise ValueError(
                f"{show(text)} holds a control character, since a backslash in double quotes "
                "starts an escape. Write the path with forward slashes."
            )
        try:
            path = context.folder / Path(text).expanduser()
            if "\\" in text and not path.exists():
                path = context.folder / text.replace("\\", "/")
            # A link keeps its own name, whose suffix tells the format.
            return path.parent.resolve() / path.name
        except (OSError, RuntimeError) as error:
            raise ValueError(f"{show(text)} is not a usable path. Check it.") from error


class Folders(Reader):
    """A list of paths, or one alone."""

    def read(self, value: object, context: Reading) -> tuple[Path, ...]:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(File().read(item, context) for item in items)


class Macros(Reader):
    """Macros for GROMACS's preprocessor, each NAME or NAME=VALUE: a list, or one text."""

    def read(self, value: object, context: Reading) -> tuple[str, ...]:
        items = value if isinstance(value, list | tuple) else Text().read(value, context).split()
        macros = tuple(Text().read(item, context).removeprefix("-D") for item in items)
        for macro in macros:
            if not re.fullmatch(r"[^\s=]+(=.*)?", macro):
                raise ValueError(f'{show(macro)} is no macro. Write it as "NAME" or "NAME=VALUE".')
        return macros
