"""--set and --unset: edits to a deck's tree, made before it is validated."""

import re
from collections.abc import Iterable, Mapping

from ...errors import InputError
from .. import tables
from ..names import NAME, PAIR_NAME
from ..rules.draft import Report
from ..wording import either, show, suggestion
from .syntax import parse_value
from .tree import SET, UNSET, Node, dotted, stage_names, stage_nodes, to_tree

_EVERY_STAGE = "*"
_KEY_PART = r'"([^"]*)"|([^."\s]+)'
_KEY = re.compile(rf"(?:{_KEY_PART})(?:\.(?:{_KEY_PART})){{0,7}}")
_TEXT_KEYS = re.compile(r"title|system\.(file|topology)|pair\..*\.(file|keyword)")
_ALTERNATIVES = {
    "steps": "duration",
    "duration": "steps",
    "bjerrum_length": "permittivity",
    "permittivity": "bjerrum_length",
    "molality": "count",
    "count": "molality",
}
_SIZES = ("box", "cell", "density")  # any one replaces the others


def parse_assignment(text: str) -> tuple[str, object]:
    """The key and the value of KEY=VALUE. The value is TOML, or else a string."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not (key and equals and written):
        raise InputError(
            f"--set {show(text)}: needs the form KEY=VALUE, as in electrostatics.batch=100. "
            "To remove a key, use --unset KEY."
        )
    value = parse_value(written)
    return key, written if _TEXT_KEYS.fullmatch(key) and not isinstance(value, str) else value


def apply_overrides(
    root: Node, assignments: Mapping[str, object], removals: Iterable[str], report: Report
) -> None:
    """Remove keys, and then set keys, in place. What cannot be done goes into the report."""
    editor = _Editor(root, report)
    for key in removals:
        if path := editor.split(key, UNSET):
            editor.unset(path)
    for key, value in assignments.items():
        if path := editor.split(key, SET):
            editor.set(path, to_tree(value, report.origin.source, SET))


class _Editor:
    def __init__(self, root: Node, report: Report) -> None:
        self.root = root
        self.report = report
        # Fix the default names now, so that removing nve does not rename nve2.
        for name, stage in self._stages():
            if NAME.fullmatch(name):
                stage.setdefault("name", name)

    def split(self, key: str, option: str) -> tuple[str, ...]:
        if not (isinstance(key, str) and _KEY.fullmatch(key)):
            self._refuse((str(key),), option, "is not a key. Write one like stage.nve.steps.")
            return ()
        path = tuple(quoted or bare for quoted, bare in re.findall(_KEY_PART, key))
        return self._pair_path(path) if path[0] == "pair" and len(path) > 1 else path

    def _pair_path(self, path: tuple[str, ...]) -> tuple[str, ...]:
        """A shell strips the quotes from pair."Na-water.O"; and B-A is the deck's A-B."""
        end = len(path) - (len(path) > 2 and path[-1] in tables.Pair.model_fields)
        if len(path) == 3 and not PAIR_NAME.fullmatch(".".join(path[1:])):
            end = 2
        name = ".".join(path[1:end])
        turned = "-".join(reversed(name.split("-")))
        pairs = self.root.get("pair")
        is_turned = isinstance(pairs, Node) and turned in pairs and name not in pairs
        return "pair", turned if is_turned else name, *path[end:]

    def set(self, path: tuple[str, ...], value: object) -> None:
        if isinstance(value, Node) and value:
            # A table is merged, since replacing it would drop the deck's other keys unseen.
            for key, item in value.items():
                self.set((*path, key), item)
        elif value is None:
            self.unset(path)
        elif path[0] == "stage" and len(path) == 2:
            self._refuse(
                path, SET, "needs a stage and a key, as in stage.nve.steps or stage.*.steps."
            )
        else:
            for table in self._tables(path, SET):
                self._assign(table, path, value)

    def unset(self, path: tuple[str, ...]) -> None:
        if path[0] == "stage" and len(path) == 2:
            if removed := {id(stage) for stage in self._chosen_stages(path, UNSET)}:
                self.root["stage"] = [one for _, one in self._stages() if id(one) not in removed]
            return
        key = path[-1]
        holders = [table for table in self._tables(path, UNSET) if key in table]
        for table in holders:
            del table[key]
            table.places[key] = UNSET
        if holders or dotted(*path) in self.report.problems:
            return
        known = self._known_keys(path[:-1])
        if key in known and dotted(*path[:-1]) not in tables.NAMED_SECTIONS:
            self.report.origin.places[dotted(*path)] = UNSET
            self.report.note(dotted(*path), "is not in the deck, so there is nothing to remove.")
        else:
            self._refuse(path, UNSET, f"is not in the deck.{suggestion(key, known)}")

    def _assign(self, table: Node, path: tuple[str, ...], value: object) -> None:
        key = path[-1]
        if isinstance(value, Node) and isinstance(table.get(key), Node):
            return
        if path == ("system", "file"):
            self._keep_topology(table)
        for old in _displaced(path[0], table, key, value):
            if old in table and table.places.get(old) != SET:
                del table[old]
                table.places.pop(old, None)
                if _ALTERNATIVES.get(key) != old and not {key, old} <= set(_SIZES):
                    self.report.origin.places[dotted(*path)] = SET
                    self.report.note(dotted(*path), f"replaces the deck's {old}.")
        table[key] = value
        table.places[key] = SET

    def _keep_topology(self, system: Node) -> None:
        """The file that held the species' molecules goes on holding them, since XYZ cannot."""
        species = self.root.get("species")
        given = species.values() if isinstance(species, Node) else ()
        is_needed = any(isinstance(one, Node) and "molecule" in one for one in given)
        if is_needed and "file" in system and "topology" not in system:
            system["topology"] = system["file"]
            system.places["topology"] = system.places["file"]

    def _tables(self, path: tuple[str, ...], option: str) -> list[Node]:
        """The tables that hold the path's last key. --set creates those that are missing."""
        in_stage = path[0] == "stage" and len(path) > 2
        found = self._chosen_stages(path, option) if in_stage else [self.root]
        for key in path[2 if in_stage else 0 : -1]:
            children = [table.get(key) for table in found]
            if any(child is not None and not isinstance(child, Node) for child in children):
                self._refuse(path, option, f"does not exist, since {key} is a value. Set it whole.")
                return []
            if option == SET:
                children = [table.setdefault(key, Node(SET)) for table in found]
                for table in found:
                    table.places.setdefault(key, SET)
            found = [child for child in children if isinstance(child, Node)]
        return found

    def _stages(self) -> list[tuple[str, Node]]:
        stages = stage_nodes(self.root) or []
        return list(zip(stage_names(stages), stages, strict=True))

    def _chosen_stages(self, path: tuple[str, ...], option: str) -> list[Node]:
        stages = dict(self._stages())
        wanted = path[1]
        if not stages:
            self._refuse(path, option, "matches nothing, since the deck has no [[stage]].")
            return []
        if wanted == _EVERY_STAGE:
            everything = list(stages.values())
            return self._having(path, everything) if option == SET else everything
        if (name := wanted if wanted in stages else tables.KIND.find(wanted)) in stages:
            return [stages[name]]
        hint = suggestion(wanted, stages)
        self._refuse(
            path, option, f"names no stage of the deck. Use {either([*stages, '*'])}.{hint}"
        )
        return []

    def _having(self, path: tuple[str, ...], stages: list[Node]) -> list[Node]:
        """The stages that have a key, as written or by default."""
        key = path[2]
        having = [stage for stage in stages if key in _stage_keys(stage)]
        if not having:
            known = {name for stage in stages for name in _stage_keys(stage)}
            self._refuse(path, SET, f"is a key of no stage here.{suggestion(key, sorted(known))}")
        # An nve stage has no default temperature, and gets one only if no stage has any.
        return [stage for stage in having if key != "temperature" or key in stage] or having

    def _known_keys(self, path: tuple[str, ...]) -> list[str]:
        match path:
            case ():
                return [*tables.Settings.model_fields, *tables.SECTIONS]
            case ("stage", _):
                return [*tables.STAGE_KEYS]
            case (section, *name) if section in tables.NAMED_SECTIONS:
                named = self.root.get(section)
                names = [*named] if isinstance(named, Node) else []
                if not name:
                    return names
                if ".".join(name) in names:
                    return [*tables.NAMED_SECTIONS[section].model_fields]
            case (section,) if section in tables.SIMPLE_SECTIONS:
                return [*tables.SIMPLE_SECTIONS[section].model_fields]
        return []

    def _refuse(self, path: tuple[str, ...], option: str, problem: str) -> None:
        self.report.origin.places[dotted(*path)] = option
        self.report.refuse(dotted(*path), problem)


def _stage_keys(stage: Node) -> Iterable[str]:
    kind = tables.KIND.find(stage.get("kind"))
    return tables.STAGE_KINDS[kind].model_fields if kind else tables.STAGE_KEYS


def _displaced(section: str, table: Node, key: str, value: object) -> list[str]:
    """The keys of the deck that would contradict a new value, and so give way to it."""
    match key:
        case "file" if section == "system":
            # Beside a file, the box belongs to the file; otherwise it was the builder's.
            return [] if "file" in table else [*_SIZES, "lattice"]
        case "box" | "cell" | "density" if section == "system":
            return [other for other in _SIZES if other != key]
        case "alpha" | "screening_length" if (
            tables.SPLITTING.find(table.get("splitting")) != "gaussian"
        ):
            return ["splitting"]
        case "splitting" if tables.SPLITTING.find(value) != "gaussian":
            return ["alpha"]
    return [_ALTERNATIVES[key]] if key in _ALTERNATIVES else []
