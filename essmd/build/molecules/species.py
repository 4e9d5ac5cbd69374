"""Each species' parameters, from the deck, a preset and the file, in that order of precedence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isnan

import numpy as np

from ...arrays import Floats
from ...deck import Deck
from ...deck.ion_models import ION_MODELS
from ...formats.elements import MASSES, SYMBOLS, element_of_mass
from ...limits import PARAMETERS
from ...model.species import WaterGeometry
from ..findings import Findings
from ..interfaces.filling import fill_liquids
from ..matching.source import Source
from ..parameters import SiteParameters, SiteSpec, all_equal, file_values, span
from .molecule_type import MoleculeType
from .presets import WaterModel, water_model
from .salts import count_ions

# By the sign of the charge, so that viewers colour model particles much as a chemist would.
_STAND_INS = {1: "Na K Mg Ca Li", -1: "Cl Br F I S", 0: "Ar Ne Kr Xe He"}
_ISOTOPE = 0.5  # g/mol: a difference in mass that is no rounding
_LONE_ATOM = MoleculeType()


@dataclass(frozen=True)
class SpeciesSpec:
    """One species, before its atoms are numbered and placed."""

    name: str
    count: int  # of molecules, before replication
    sites: tuple[SiteSpec, ...]  # of each atom in a molecule
    molecule_type: MoleculeType = _LONE_ATOM
    water: WaterGeometry | None = None  # a water model's shape, rigid or not
    unsized: frozenset[str] = frozenset()  # sites with no σ and ε, whose pairs need tables
    massless: tuple[SiteSpec, ...] = ()  # of each massless site in a molecule
    # (molecules, atoms in each), where a data file gives the atoms of one site different ones.
    charges: Floats | None = field(default=None, compare=False)

    @property
    def rigid(self) -> WaterGeometry | None:
        """The shape that constraints hold, if it is a rigid water."""
        return None if self.molecule_type.bonds else self.water

    @property
    def atoms(self) -> int:
        """The number of atoms in all its molecules, before replication."""
        return self.count * len(self.sites)


def resolve_species(
    deck: Deck,
    molecule_types: Mapping[str, MoleculeType],
    source: Source | None,
    findings: Findings,
) -> list[SpeciesSpec]:
    """Give each species its count, its molecule type and its sites' parameters.

    A parameter that is missing is refused, and is NaN in the result.
    """
    parameters = source and (source.topology or source)
    specs = []
    for name, given in deck.species.items():
        atoms = source.atoms_of.get(name) if source else None
        count = (given.count or 0) if atoms is None else len(atoms)
        if not count and name not in deck.counted_species:
            continue  # matching has refused it
        origin = parameters if parameters and name in parameters.atoms_of else None
        if given.model is None:
            spec = _own_spec(
                deck, name, count, molecule_types.get(name, _LONE_ATOM), origin, findings
            )
        elif given.model in ION_MODELS:
            spec = _ion_spec(deck, name, count)
        else:
            model = water_model(given)
            sites = _water_sites(name, model)
            spec = SpeciesSpec(name, count, sites, model.molecule_type, model.geometry)
        if origin:
            _note_overrides(deck, spec, origin, findings)
        specs.append(spec)
    if parameters:
        _warn_of_lost_charges(deck, specs, parameters, findings)
    _warn_of_foreign_mixing(deck, findings)
    specs = fill_liquids(deck, specs, source, findings)
    return _with_stand_ins(_with_salts(deck, specs, source, findings), deck.units)


def _with_salts(
    deck: Deck, specs: list[SpeciesSpec], source: Source | None, findings: Findings
) -> list[SpeciesSpec]:
    """Add the salts' ions. A file that holds them already, as a run's final.xyz does, stands."""
    water_mass = sum(one.count * site.mass for one in specs if one.water for site in one.sites)
    if not deck.salts or not water_mass:  # matching has refused a file without water
        return [spec for spec in specs if spec.count]
    charges = {spec.name: spec.sites[0].charge for spec in specs}
    ions = count_ions(deck, water_mass, charges, findings)
    salted = []
    for spec in specs:
        name = spec.name
        if not (source and name in source.atoms_of):
            spec = replace(spec, count=spec.count + ions[name])
        elif ions[name] not in (0, spec.count):
            findings.refuse(
                "salt",
                f"makes {ions[name]:,} {name}, but {source.structure.name} holds "
                f"{spec.count:,} already. Start from pure water; or remove the salt, and give "
                f"[species.{name}] its model to keep the file's ions.",
            )
        salted.append(spec)
    return [spec for spec in salted if spec.count]


def _water_sites(name: str, model: WaterModel) -> tuple[SiteSpec, ...]:
    charge, size = model.oxygen_charge, (model.hydrogen_sigma, model.hydrogen_epsilon)
    oxygen = SiteSpec(f"{name}.O", "O", model.oxygen_mass, charge, model.sigma, model.epsilon)
    hydrogen = SiteSpec(f"{name}.H", "H", model.hydrogen_mass, -charge / 2, *size)
    return oxygen, hydrogen, hydrogen


def _ion_spec(deck: Deck, name: str, count: int) -> SpeciesSpec:
    given = deck.species[name]
    element = given.element or name.capitalize()
    model = ION_MODELS[str(given.model)]
    # The deck's rules have seen to it that the model has this water, if any number is needed.
    waters = [one.model for one in deck.species.values() if one.model in model.lennard_jones]
    published = model.lennard_jones[str(waters[0])][element] if waters else (0.0, 0.0)
    sigma = published[0] if given.sigma is None else given.sigma
    epsilon = published[1] if given.epsilon is None else given.epsilon
    charge = float(model.charges[element]) if given.charge is None else given.charge
    site = SiteSpec(name, element, given.mass or MASSES[element], charge, sigma, epsilon)
    is_sized = given.epsilon == 0 or (sigma and epsilon)
    return SpeciesSpec(name, count, (site,), unsized=frozenset() if is_sized else frozenset([name]))


def _warn_of_foreign_mixing(deck: Deck, findings: Findings) -> None:
    is_published = any(
        one.model == "joung-cheatham" and not one.sigma for one in deck.species.values()
    )
    if is_published and deck.lennard_jones and deck.lennard_jones.mixing != "lorentz-berthelot":
        findings.warnings.append(
            'Joung–Cheatham ions were fitted with mixing = "lorentz-berthelot". '
            "Another rule gives them other sizes in water."
        )


def listed_values(deck: Deck, name: str, atoms: int) -> dict[str, Floats]:
    """The "charge" and the "mass" of each of a molecule's atoms, if its species lists them."""
    lists = {"charge": deck.species[name].charges, "mass": deck.species[name].masses}
    return {key: np.resize(values, atoms) for key, values in lists.items() if values}


def _own_spec(
    deck: Deck,
    name: str,
    count: int,
    molecule_type: MoleculeType,
    source: Source | None,
    findings: Findings,
) -> SpeciesSpec:
    labels = np.array(molecule_type.labels)
    tables = dict(zip(molecule_type.labels, molecule_type.tables, strict=True))
    sites, unsized, listed = {}, set(), listed_values(deck, name, len(labels))
    charges = None if "charge" in listed else _own_charges(deck, name, molecule_type, source)
    for label, table in tables.items():
        atoms = source.atoms_of[name][:, labels == label].ravel() if source else None
        means = {key: float(values[labels == label].mean()) for key, values in listed.items()}
        if charges is not None:
            means["charge"] = float(charges[:, labels == label].mean())
        parameters = SiteParameters(deck, name, table, source, atoms, findings, means)
        sites[label] = parameters.site(f"{name}.{label}" if len(tables) > 1 else name)
        if not parameters.is_sized:
            unsized.add(sites[label].name)
    in_order = tuple(sites[label] for label in molecule_type.labels)
    massless = []
    for row in deck.species[name].massless or ():
        parameters = SiteParameters(deck, name, row.site, None, None, findings, {"mass": 0.0})
        massless.append(replace(parameters.site(f"{name}.{row.site}"), element="X"))
        unsized |= set() if parameters.is_sized else {massless[-1].name}
    if charges is not None and len(charges) not in (1, count):
        findings.refuse(
            f"species.{name}.charge",
            f"is missing, and the topology gives one for each of {len(charges):,} atoms, where "
            f"there are {count:,}. Give it in the deck.",
        )
    return SpeciesSpec(
        name, count, in_order, molecule_type, None, frozenset(unsized), tuple(massless), charges
    )


def _own_charges(
    deck: Deck, name: str, molecule_type: MoleculeType, source: Source | None
) -> Floats | None:
    """A data file's charges, with the deck's in their place; None if each site has just one."""
    if not (source and source.structure.atom_style) or deck.electrostatics.method == "none":
        return None
    atoms, labels = source.atoms_of[name], np.array(molecule_type.labels)
    charges, usual = file_values(source, "charge", atoms), deck.species[name].charge
    if charges is None:
        return None
    vary = False
    for label, table in dict(zip(molecule_type.labels, molecule_type.tables, strict=True)).items():
        own, columns = getattr(deck.sites.get(table), "charge", None), labels == label
        if (given := usual if own is None else own) is not None:
            charges[:, columns] = given
        vary |= not all_equal(charges[:, columns], charges[0, columns][0])
    if not vary or np.abs(charges).max() > PARAMETERS["charge"][1]:
        return None
    return charges if np.ptp(charges, axis=0).any() else charges[:1]


def _note_overrides(deck: Deck, spec: SpeciesSpec, source: Source, findings: Findings) -> None:
    keys = ["mass"]
    keys += ["charge"] if deck.electrostatics.method != "none" and spec.charges is None else []
    keys += ["epsilon"] if deck.lennard_jones else []
    for site in dict.fromkeys(spec.sites):
        atoms = source.atoms_of[spec.name][:, [one == site for one in spec.sites]]
        for key in [*keys, "sigma"] if site.epsilon else keys:
            ours, theirs = getattr(site, key), file_values(source, key, atoms)
            if theirs is None or isnan(ours):
                continue
            if spec.water and key == "mass" and np.abs(theirs - ours).max() > _ISOTOPE:
                findings.warnings.append(
                    f"{site.name} has the mass {ours:.8g}, where {source.structure.name} has "
                    f"{span(theirs)}. To keep the file's, give [species.{spec.name}] its "
                    f"{'oxygen' if site.element == 'O' else 'hydrogen'}_mass."
                )
            elif not all_equal(theirs, ours):
                findings.notes.append(
                    f"The {key} of {site.name}, {ours:.8g}, overrides that in "
                    f"{source.structure.name}, {span(theirs)}."
                )


def _warn_of_lost_charges(
    deck: Deck, specs: list[SpeciesSpec], source: Source, findings: Findings
) -> None:
    charges, method = source.structure.charges, deck.electrostatics.method
    is_given = any(one.charge is not None for one in (*deck.species.values(), *deck.sites.values()))
    is_charged = any(site.charge for spec in specs for site in spec.sites)
    is_charged |= any(spec.charges is not None for spec in specs)
    is_charged |= source.structure.dipoles is not None or any(
        one.dipole for one in deck.species.values()
    )
    if method != "none" and not is_given and not is_charged:
        findings.warnings.append(
            f"Every charge in {source.structure.name} is zero, so [electrostatics] does nothing. "
            "If a script set the charges, give each species its charge."
        )
    is_screened = "debye" in (source.structure.pair_style or "")
    if is_screened and method != "none" and not deck.electrostatics.screening_length:
        findings.warnings.append(
            f"The charges of {source.structure.name} are screened, by its pair style, and the "
            "deck's are not. Give electrostatics.screening_length, which is LAMMPS's 1/kappa."
        )
    if method == "none" and charges is not None and charges.any():
        findings.warnings.append(
            f"{source.structure.name} gives charges, but they exert no force: the deck has no "
            '[electrostatics], or its method is "none".'
        )


def _with_stand_ins(specs: list[SpeciesSpec], units: str) -> list[SpeciesSpec]:
    """Give each atom without an element one that no other site has, its mass's if possible.

    In a real molecule a wrong element would mislead other programs, so there it is X.
    """
    # Readers take O and H for water.
    in_use = {"O", "H"} | {site.element for spec in specs for site in spec.sites}
    completed = []
    for spec in specs:
        named = {}
        for site in dict.fromkeys(spec.sites):
            choices = [*_STAND_INS[(site.charge > 0) - (site.charge < 0)].split(), *SYMBOLS]
            if units == "real" and len(spec.sites) > 1:
                choices = []
            elif units == "real" and (weighed := element_of_mass(site.mass)):
                choices.insert(0, weighed)
            # Past the limit on sites, which is refused, the symbols may run out.
            element = site.element or next((one for one in choices if one not in in_use), "X")
            in_use.add(element)
            named[site.name] = replace(site, element=element)
        completed.append(replace(spec, sites=tuple(named[site.name] for site in spec.sites)))
    return completed
