"""What a folder keeps of a run's input: `deck.toml`, and a copy of each file that it names.

The deck's opening comments hold the SHA-256 of each copy and of the rest of the deck. So a copy is
known from a user's file of the same name, and an edit shows.
"""

import hashlib
import os
import re
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomli

from ..deck import Deck
from ..deck.attachments import input_files, whole_topology, with_files
from ..errors import InputError
from ..formats.read import canonical_suffix
from ..limits import MAX_DECK_BYTES
from ..remarks import log_remarks
from .files import fingerprint, opening, replacing, write_whole, writing
from .folder import DECK, RunFolder, is_same_file

_HEADER = "# Written by essmd, with every default and override filled in."
_CHECKSUM = re.compile(r"^# sha256 ([0-9a-f]{64}) (\S+)\n", re.M)
_SPARE = "essmd-"  # begins a copy's name if the user has a file of the usual one
_STRUCTURE = "initial-structure"
_COPY = (
    rf"(?:{_SPARE})?(?:{_STRUCTURE}\.[a-z]+(?:\.gz)?|pair-table-\d+\.txt|topology\.(?:data|top))"
)


class StoredInputs:
    """A folder's deck and copies, as they were when this was made."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        text = opening(folder / DECK, 16 * MAX_DECK_BYTES).decode("utf-8-sig", "replace")
        text = text.replace("\r\n", "\n")
        self.has_deck = _HEADER in text[:4096]
        self._text = text if self.has_deck else ""
        sums = {name: digest for digest, name in _CHECKSUM.findall(self._text)}
        body = _CHECKSUM.sub("", self._text).removeprefix(_HEADER + "\n")
        self.is_edited = DECK in sums and sums[DECK] != _digest(body)
        # The checksum of each copy, by name. 0.1.0 recorded none, so its deck's word is taken.
        self._copies = {name: one for name, one in sums.items() if re.fullmatch(_COPY, name)}
        if DECK not in sums:
            named = re.findall(rf'^(?:file|topology) = "({_COPY})"$', self._text, re.M)
            self._copies = {n: fingerprint(folder / n) for n in named if (folder / n).is_file()}

    def check_room(self) -> None:
        """Refuse a folder whose `deck.toml` is the user's own."""
        self._folder.check_free([] if self.has_deck else [DECK])

    def tables(self) -> dict[str, Any]:
        """The deck, parsed but not checked."""
        try:
            return tomli.loads(self._text)
        except tomli.TOMLDecodeError as error:
            raise InputError(f"{self._folder / DECK}: is not valid TOML: {error}.") from None

    def structure(self) -> tuple[str, str] | None:
        """The name and the SHA-256 of the copy of `system.file`, if the run had one."""
        return next((copy for copy in self._copies.items() if _STRUCTURE in copy[0]), None)

    def verified(self, deck: Deck, recorded: Deck) -> Deck:
        """The deck for a resume: a file that has gone gives way to its copy, and one that has
        changed since the run began is refused. `recorded` is the run's own deck."""
        folder, paths = self._folder, input_files(deck)
        for key, path in paths.items():
            if (found := self.find_copy(deck, key)) is None:
                continue
            copy, digest = folder / found[0], found[1]
            lacks_a_part = _is_gromacs(deck, key) and not _source_sum(deck, key, path)
            if not path.is_file() or lacks_a_part:
                was = recorded.system.file
                if key == "system.file" and was and was != path and was.name != copy.name:
                    raise deck.error(key, f"{path} does not exist. Mend the path.")
                if not copy.is_file():
                    continue
                paths[key] = path = copy
            # If it cannot be read, its reader says why.
            if (fingerprint(path) if path == copy else _source_sum(deck, key, path)) not in (
                digest,
                "",
            ):
                is_whole = fingerprint(copy) == digest
                raise deck.error(
                    key,
                    f"{path} is not what the run in {folder.path} started from. To resume, "
                    f"{f'name its copy, {copy}' if is_whole else 'put it back'}; or start again "
                    f"with {folder.say.force}.",
                )
        return with_files(deck, paths)

    def plan_copies(self, deck: Deck) -> dict[str, str]:
        """Choose each copy's name, by the deck's key: one that costs no file but an old copy."""
        folder, sources, names = self._folder, input_files(deck), {}
        intact, disposable = self._intact(), self._disposable(deck)
        for key, source in sources.items():
            usual = _usual_name(deck, key)
            usual += canonical_suffix(source) if usual == _STRUCTURE else ""
            choices = usual, _SPARE + usual
            kept = [
                n for n in choices if n in intact and intact[n] == _source_sum(deck, key, source)
            ]
            free = [n for n in choices if n in disposable or not os.path.lexists(folder / n)]
            if not kept and not free:
                folder.check_free(choices)
            names[key] = [*kept, *free][0]
        return names

    def store(self, deck: Deck, names: dict[str, str]) -> None:
        """Record the deck, and copy its files to the names from `plan_copies`."""
        folder, sources = self._folder, input_files(deck)
        sums = {names[key]: _source_sum(deck, key, source) for key, source in sources.items()}
        stale = [name for name in self._disposable(deck) if self._copies[name] != sums.get(name)]
        folder.remove(*stale)
        body = with_files(deck, {key: Path(name) for key, name in names.items()}).to_toml()
        if not (sums == self._copies and self._has_values_of(body)):
            if self.is_edited:
                self._set_edits_aside()
            lines = [f"# sha256 {one} {n}" for n, one in (sums | {DECK: _digest(body)}).items()]
            write_whole(folder / DECK, "\n".join([_HEADER, *lines, body]).encode())
        for key, source in sources.items():  # after the deck, so that a kill leaves none unlisted
            if (folder / names[key]).exists():
                continue
            if _is_gromacs(deck, key):
                write_whole(folder / names[key], whole_topology(deck))
            else:
                with source.open("rb") as original, replacing(folder / names[key]) as copy:
                    shutil.copyfileobj(original, copy)

    def find_copy(self, deck: Deck, key: str) -> tuple[str, str] | None:
        """The name and checksum of one file's copy. With no deck to tell, its usual name does."""
        usual, copies = _usual_name(deck, key), self._copies
        if not self.has_deck:
            found = [*self._folder.path.glob(f"{_SPARE}{usual}*")]
            found += sorted(self._folder.path.glob(f"{usual}*"))
            copies = {one.name: fingerprint(one) for one in found if re.fullmatch(_COPY, one.name)}
        return next(
            (c for c in copies.items() if c[0].removeprefix(_SPARE).startswith(usual)), None
        )

    def _intact(self) -> dict[str, str]:
        """The copies that are as a run wrote them. An edited one has become the user's."""
        return {n: one for n, one in self._copies.items() if fingerprint(self._folder / n) == one}

    def _disposable(self, deck: Deck) -> list[str]:
        """The intact copies that this deck does not read."""
        sources = input_files(deck).values()
        return [
            name
            for name in self._intact()
            if not any(is_same_file(source, self._folder / name) for source in sources)
        ]

    def _has_values_of(self, body: str) -> bool:
        with suppress(InputError):
            return self.tables() == tomli.loads(body)
        return False

    def _set_edits_aside(self) -> None:
        paths = (self._folder / f"deck.edited-{number}.toml" for number in count(1))
        aside = next(path for path in paths if not os.path.lexists(path))
        with writing(aside):
            shutil.copyfile(self._folder / DECK, aside)
        log_remarks([], [f"{self._folder / DECK} had been edited. That is now {aside}."])


def _usual_name(deck: Deck, key: str) -> str:
    """A copy's name; the structure's still lacks the suffix of its format."""
    tables = [one for one in input_files(deck) if one.startswith("pair.")]
    if key in tables:
        return f"pair-table-{tables.index(key) + 1}.txt"
    if _is_gromacs(deck, key):
        return "topology.top"
    return {"system.file": _STRUCTURE, "system.topology": "topology.data"}[key]


def _is_gromacs(deck: Deck, key: str) -> bool:
    return key == "system.topology" and deck.system.has_gromacs_topology


def _source_sum(deck: Deck, key: str, path: Path) -> str:
    """The SHA-256 that a copy of this file would have; or "", if some of it cannot be read."""
    if not _is_gromacs(deck, key):
        return fingerprint(path)
    with suppress(InputError):
        return hashlib.sha256(whole_topology(deck)).hexdigest()
    return ""


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
