"""The deck of a GROMACS set-up."""

import os
import re
from collections import Counter
from math import fsum
from pathlib import Path

import numpy as np
import tomli

from ....deck import Deck
from ....errors import InputError
from ....formats.gromacs.mdp import RunParameters
from ...builder import Built, finish_system
from ...checks.setup import ROUNDED_CHARGE
from ...findings import Findings
from ...importing.deck_text import DeckText
from ...importing.mesh_trial import is_too_coarse, refine_mesh
from ..assembly import assemble
from ..mixing import NM
from ..species import plain_label
from .forces import ForceSettings, Setting, force_settings, has_charges
from .keys import refuse_lacking, remaining_keys
from .pull import pull_restraints
from .setup import Setup, defines_of
from .stages import frame_interval, intervals, minimises, stage_keys
from .walls import has_walls

_PREFACE = """\
# From a GROMACS set-up, by `essmd convert`. Molecules and parameters are the topology's.
"""
_APART = "Make them agree, or convert each to a deck of its own."


def setup_deck(setup: Setup, folder: Path) -> DeckText:
    """Write the deck for a file in `folder`, and build its system once to see that it is sound."""
    for mdp in setup.runs:
        refuse_lacking(mdp)
    text, settings = DeckText(_PREFACE), _shared_settings(setup)
    if setup.topology.title:
        text.give("title", setup.topology.title[:200])
    text.give("units", "real")
    if (seed := _seed(setup)) is not None:
        text.give("seed", seed)
    paths = _write_system(text, setup, settings, folder)
    counts = Counter[str]()
    for molecule, count in setup.topology.blocks:
        counts[plain_label(molecule.name)] += count
    for name, count in counts.items():
        text.begin(f"species.{name}" if re.fullmatch(r"[\w-]+", name) else f'species."{name}"')
        text.give("count", count)
        _write_settings(text, settings, f"species.{name}")
    walls = dict.fromkeys(table for table, _ in settings if table.startswith("wall."))
    for table in ("lennard_jones", "electrostatics", *walls):
        text.begin(table)
        _write_settings(text, settings, table)
    stages_of = _write_stages(text, setup, settings)
    _write_output(text, setup)

    def build() -> tuple[Deck, Built]:
        tables = tomli.loads(str(text))
        deck = Deck.from_dict(tables | {"system": tables["system"] | paths})
        findings = Findings(deck)
        return deck, finish_system(deck, *assemble(deck, findings, setup.topology), findings)

    deck, built = build()
    if setup.main:
        _check_slab(setup.main, built, text)
    if _write_pulls(text, setup, stages_of, built):
        deck, built = build()
    if is_too_coarse(deck, built):
        refine_mesh(text)
    text.warnings += built.warnings
    return text


def _check_slab(mdp: RunParameters, built: Built, text: DeckText) -> None:
    """With 3dc, GROMACS's box is still periodic, and a deck's slab is not."""
    if not built.topology.slab:
        return
    gap = built.state.box[2] - np.ptp(built.state.positions[:, 2])
    if not has_walls(mdp) and gap < mdp.number("rvdw", 1) * NM:
        raise mdp.error(
            "ewald-geometry",
            "makes a slab, but atoms reach each other across the box's faces along z. Move the "
            "vacuum there, with gmx editconf -translate and gmx trjconv -pbc mol.",
        )
    if has_walls(mdp) and mdp.number("wall-r-linpot", -1) > 0:
        text.note(f"{mdp.describe('wall-r-linpot')} is left out: a wall is steep all the way.")
    if has_walls(mdp) and mdp.text("ewald-geometry").lower() != "3dc":
        text.note(f"{mdp.describe('ewald-geometry', '3d')} is replaced by 3dc: no images along z.")


def _shared_settings(setup: Setup) -> ForceSettings:
    if setup.main:
        return force_settings(setup.main, setup.topology, setup.groups)
    method = "pme" if has_charges(setup.topology) else "none"
    return {
        ("lennard_jones", "cutoff"): Setting("1 nm", "", "GROMACS's default, with no .mdp"),
        ("electrostatics", "method"): Setting(method, ""),
    }


def _write_settings(text: DeckText, settings: ForceSettings, table: str) -> None:
    for (own, key), one in settings.items():
        if own == table:
            (text.give if one.key else text.assume)(key, one.value, one.comment)


def _seed(setup: Setup) -> int | None:
    seeds = (
        mdp.count(key, -1, least=-(2**63))
        for mdp in setup.runs
        for key in ("gen-seed", "ld-seed")
        if key == "ld-seed" or mdp.flag("gen-vel")
    )
    return next((seed for seed in seeds if 0 <= seed < 2**63), None)


def _write_system(
    text: DeckText, setup: Setup, settings: ForceSettings, folder: Path
) -> dict[str, object]:
    """Returns the keys that hold paths, as they are seen from the current folder."""
    top = Path(setup.topology.name)
    text.begin("system")
    text.give("file", _from_folder(setup.structure, folder))
    text.give("topology", _from_folder(top, folder))
    readings = [setup.topology, *map(setup.topology_of, setup.runs)]
    used = [one for reading in readings for one in reading.source.folders if one != top.parent]
    if used := list(dict.fromkeys(used)):
        places = [_from_folder(one, folder) for one in used]
        text.give("include", places, "where its #include lines were found")
    if defines := defines_of(setup.main):
        text.give("define", defines)
    _write_settings(text, settings, "system")
    blocks = setup.topology.blocks
    net = fsum(count * atom.charge for molecule, count in blocks for atom in molecule.atoms)
    if abs(net) > 1e-7 and settings["electrostatics", "method"].value != "none":
        is_rounding = abs(net) < ROUNDED_CHARGE
        text.give("allow_net_charge", True, f"{net:+.3g} e" + ", from rounding" * is_rounding)
        if not is_rounding:
            text.note(f"The net charge is {net:+.6g}. As in GROMACS, a background neutralises it.")
    return {"file": setup.structure, "topology": top} | ({"include": used} if used else {})


def _from_folder(path: Path, folder: Path) -> str:
    """A deck's paths start from its own folder."""
    if path.is_absolute():
        return str(path)
    return os.path.normpath(
        Path(os.path.relpath(path.parent.resolve(), folder.resolve()), path.name)
    )


def _write_stages(text: DeckText, setup: Setup, settings: ForceSettings) -> list[list[str]]:
    """Returns the names of each .mdp's stages."""
    taken: set[str] = set()
    stages_of, usual = [], _last_intervals(setup).items()
    for before, mdp in zip([None, *setup.runs], setup.runs, strict=False):
        notes: list[str] = []
        stages = stage_keys(mdp, notes)
        own = _own_defines(setup, mdp, notes)
        if "energygrp-excl" in mdp:
            notes.append(f"{mdp.describe('energygrp-excl')} is left out, which adds a constant.")
        if mdp is not setup.main:
            _compare_forces(setup, mdp, settings, stages[0]["kind"] == "npt", notes)
        if before and not minimises(before) and (minimises(mdp) or mdp.flag("gen-vel")):
            notes.append(f"{mdp.path} follows {before.path}, since stages run in the order named.")
        names = [_stage_name(mdp.path, taken) for _ in stages]
        stages_of.append(names)
        for name, keys in zip(names, stages, strict=True):
            text.begin("[stage]", mdp.path.name)
            for key, value in ({"name": name} | keys | own).items():
                if (key, value) not in usual:
                    text.give(key, value)
        for note in notes:
            text.note(note)
        for comment in remaining_keys(mdp):
            text.comment(comment)
    if not setup.runs:
        text.begin_stage("minimize", "with no .mdp; add the stages that should follow")
    return stages_of


def _write_pulls(text: DeckText, setup: Setup, stages_of: list[list[str]], built: Built) -> bool:
    """Stages with the same coordinate share its restraint. Returns whether there is any."""
    acting: dict[tuple[tuple[str, object], ...], list[str]] = {}
    for mdp, names in zip(setup.runs, stages_of, strict=True):
        for keys in pull_restraints(mdp, setup.groups, built):
            acting.setdefault(tuple(keys.items()), []).extend(names)
    for number, (items, names) in enumerate(acting.items(), start=1):
        text.begin(f"restraint.pull{number}", "k is half of GROMACS's")
        for key, value in items:
            text.give(key, value)
        if len(names) < sum(map(len, stages_of)):
            text.give("stages", names)
    if any("pull-coord1-start" in mdp and mdp.flag("pull") for mdp in setup.runs[1:]):
        text.note(f"A pull coordinate's starting value is that in {setup.structure}, in any stage.")
    return bool(acting)


def _stage_name(path: Path, taken: set[str]) -> str:
    """The file's own, as far as a stage's name allows."""
    name = stem = re.sub(r"^(?![A-Za-z])", "stage_", re.sub(r"[^A-Za-z0-9]", "_", path.stem))[:58]
    number = 1
    while name in taken:
        name = f"{stem}_{(number := number + 1)}"
    taken.add(name)
    return name


def _own_defines(setup: Setup, mdp: RunParameters, notes: list[str]) -> dict[str, object]:
    """A stage's `define`, if its macros give it other position restraints than the deck's."""
    own, usual, defines = setup.topology_of(mdp), setup.topology, defines_of(mdp)
    if any(own.position_restraints):
        notes.append(
            f"{mdp.path}: position restraints tie atoms to their places in {setup.structure}, "
            "which stretch with the box."
        )
    if own is not usual and (line := own.first_difference(usual)):
        assert setup.main
        problem = f"reads {line.place} otherwise than {setup.main.path} does"
        if not minimises(mdp):
            raise mdp.error("define", f"{problem}, and a deck has one topology. {_APART}")
        notes.append(f"{mdp.describe('define')} {problem}. It minimises with that one's macros.")
        return {}
    return {} if own.position_restraints == usual.position_restraints else {"define": defines}


def _compare_forces(
    setup: Setup, mdp: RunParameters, usual: ForceSettings, is_npt: bool, notes: list[str]
) -> None:
    """A deck has one set of forces. A minimisation only prepares the start, so it can share any."""
    assert setup.main
    shares = f"minimises with the forces of {setup.main.path}."
    try:
        own = force_settings(mdp, setup.topology, setup.groups)
    except InputError:
        if not minimises(mdp):
            raise
        notes.append(f"{mdp.path} has forces that essmd lacks, so it {shares}")
        return
    keys = [
        one.key
        for place, one in (usual | own).items()
        if not (place in own and place in usual and own[place].value == usual[place].value)
    ]
    for key in dict.fromkeys(keys):
        differs = f"{mdp.describe(key)} differs from {setup.main.path}"
        if minimises(mdp):
            notes.append(f"{differs}. It {shares}")
        elif key == "DispCorr" and not is_npt:
            notes.append(f"{differs}, whose value holds. At constant volume that moves no atom.")
        else:
            raise InputError(f"{differs}, and a deck has one set of forces. {_APART}")


def _last_intervals(setup: Setup) -> dict[str, int]:
    """They go into [output], so that a change there reaches the stage that is analysed."""
    dynamic = [mdp for mdp in setup.runs if not minimises(mdp)]
    return intervals(dynamic[-1]) if dynamic else {}


def _write_output(text: DeckText, setup: Setup) -> None:
    keys: dict[str, object] = {**_last_intervals(setup)}
    dynamic = [mdp for mdp in setup.runs if not minimises(mdp)]
    exact, compressed, velocities = (
        any(mdp.count(key, 0) for mdp in dynamic)
        for key in ("nstxout", "nstxout-compressed", "nstvout")
    )
    if exact or compressed:
        keys["trajectory_format"] = "xtc" if compressed else "dcd"
    if exact and compressed:
        text.note('Frames go to one XTC file. For a .trr\'s digits, set trajectory_format = "dcd".')
    # Velocities are in every frame or in none, and a few are only there to restart from.
    if any(0 < mdp.count("nstvout", 0) == frame_interval(mdp) for mdp in dynamic):
        keys["trajectory_velocities"] = True
    elif velocities:
        text.note("nstvout is rarer than the frames, so velocities are only in the checkpoints.")
    mdp, key = setup.main, "compressed-x-grps"
    names = mdp.text(key).split() if mdp in dynamic and mdp else []
    if mdp and names and names[0].lower() != "system":
        try:
            species = setup.groups.species(names, mdp, key)
        except InputError:
            species = None
        if species and not exact:
            keys["trajectory_species"] = species
        else:
            text.note(f"{mdp.describe(key)} is replaced by frames of every atom.")
    if keys:
        text.begin("output")
        for name, value in keys.items():
            text.give(name, value)
