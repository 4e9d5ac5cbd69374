"""NIST's reference configurations, from its Standard Reference Simulation Website."""

import decks
import numpy as np
import pytest
import reference
import tomli

from essmd.inspection import starting_energy
from essmd.units import REAL

TERMS = {
    "E_disp": "lennard_jones",
    "E_LRC": "tail",
    "E_real": "real",
    "E_fourier": "fourier",
    "E_self": "self",
    "E_intra": "excluded",
    "E_total": "potential",
}


def published(shared_data, model, number):
    entry = tomli.loads((shared_data / "nist/reference.toml").read_text())[model][f"config{number}"]
    return entry, shared_data / "nist" / entry["file"]


@pytest.mark.parametrize("cutoff", [9, 10])
@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_water(shared_data, simd, number, cutoff):
    entry, path = published(shared_data, "spce", number)
    k_cutoff = 2 * np.pi * np.sqrt(26.5) / entry["box"]
    table = decks.water(cutoff=cutoff, alpha=entry["alpha"], k_cutoff=k_cutoff, shift=False)
    table |= {"lennard_jones": {"cutoff": cutoff, "shift": False, "tail": True}}
    found = decks.simulation(decks.from_file(table, path)).energy()
    for theirs, ours in TERMS.items():
        expected = entry[f"cutoff{cutoff}"][theirs]
        assert found[ours] / REAL.boltzmann == pytest.approx(expected, rel=2e-5), ours


@pytest.mark.parametrize("number", [1, 4])
def test_water_forces_match_lammps(shared_data, number):
    entry, path = published(shared_data, "spce", number)
    theirs = entry["cutoff9"]["lammps_forces"]
    forces = np.loadtxt(shared_data / "nist" / theirs["file"], skiprows=2)[:, 1:]
    table = decks.water(cutoff=9, tolerance=1e-7) | {"lennard_jones": {"cutoff": 9}}
    found = starting_energy(decks.engine(decks.from_file(table, path))).forces
    their_error = theirs["rel_rms_vs_converged_ewald"]
    assert reference.rms(found - forces) < 1.2 * their_error * reference.rms(forces)


@pytest.mark.parametrize("cutoff", [3, 4])
@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_lennard_jones_to_its_printed_digits(shared_data, simd, number, cutoff):
    entry, path = published(shared_data, "lj", number)
    table = decks.argon() | {"lennard_jones": {"cutoff": cutoff, "shift": False, "tail": True}}
    found = decks.simulation(decks.from_file(table, path)).energy()
    for theirs, ours in {"energy": "lennard_jones", "virial": "virial", "tail": "tail"}.items():
        assert float(f"{found[ours]:.4e}") == entry[f"cutoff{cutoff}"][theirs], ours
