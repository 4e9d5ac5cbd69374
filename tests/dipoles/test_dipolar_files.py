"""Point dipoles in decks, structure files, LAMMPS scripts and analyses."""

import json

import decks
import numpy as np
import polar
import pytest
from decks import nve

import essmd
from essmd.build import build_system
from essmd.formats.read import read_structure

HEAD = "units = {}\n\n3 atoms\n2 atom types\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n\n"
MASSES = "Masses\n\n1 2\n2 2\n\n"
ATOMS = {  # id, type, position, charge and dipole
    1: (1, "1 1 1", 0, "0 0 2"),
    3: (2, "4 1 2", 0, "0 0 0"),
    2: (1, "1 2.2 1", 0, "1.2 1.6 0"),
}
ROWS = {
    "dipole": "{0} {1} {3} {2} {4}",
    "hybrid sphere dipole": "{0} {1} {2} 1 3.819718634205488 {3} {4}",
    "hybrid dipole sphere": "{0} {1} {2} {3} {4} 1 3.819718634205488 0 0 1",
}
SCRIPT = """
units lj
atom_style hybrid sphere dipole
region box block 0 7 0 7 0 7
create_box 2 box
create_atoms 1 single 1 1 1
create_atoms 1 single 1.7 1.9 1.3
create_atoms 2 single 2.9 1.5 1
create_atoms 2 single 5 6 4
mass * 1
set group all density 3
set type 1 diameter 0.5
set atom 1 dipole 0.6 0 0.8
set atom 2 dipole 0 -1 0
set atom 3 charge 1
set atom 4 charge -1
pair_style lj/cut/dipole/long 2.5 3.4
pair_coeff * * 1 1
kspace_style ewald/disp 1e-9
velocity all create 1 1
fix 1 all nvt/sphere temp 1 1 0.5 update dipole
fix 2 all efield 0 0 0.1
run 10
"""


def data_file(folder, style, hint=None, units="lj"):
    rows = "".join(ROWS[style].format(n, *values) + "\n" for n, values in ATOMS.items())
    spins = " 0.5 0 0" * ("sphere" in style)
    moving = "Velocities\n\n" + "".join(f"{n} 0.1 0 0{spins}\n" for n in ATOMS)
    path = folder / "a.data"
    path.write_text(f"{HEAD.format(units)}{MASSES}Atoms # {hint or style}\n\n{rows}\n{moving}")
    return path


@pytest.mark.parametrize("style", ROWS)
def test_a_data_file_gives_dipoles_and_keeps_them_through_every_format(tmp_path, style):
    path = data_file(tmp_path, style)
    for name in ("b.xyz", "b.data"):
        assert decks.command(tmp_path, "convert", path, name).returncode == 0
        found = read_structure(tmp_path / name)
        assert found.dipoles.tolist() == [[0, 0, 2], [1.2, 1.6, 0], [0, 0, 0]]
        assert found.masses.tolist() == [2, 2, 2]
        assert found.spins is None or found.spins[0, 0] == 0.5 * ("sphere" in style)
    assert "dipoles" in decks.command(tmp_path, "convert", path, "b.gro").stderr


def test_spheres_give_the_moment_of_inertia_and_spins_lose_their_part_along_the_dipole(tmp_path):
    table = {
        "units": "lj",
        "system": {"file": data_file(tmp_path, "hybrid sphere dipole", "hybrid")},
    }
    table |= {"species": {"A": {"type": 1}, "B": {"type": 2}}, "electrostatics": {}}
    made = build_system(essmd.Deck.from_dict(table | {"stage": [nve(1)]}))
    assert [(s.dipole, s.moment_of_inertia) for s in made.topology.species] == [(2, 0.2), (0, 0)]
    assert np.allclose(made.state.spins, [[0.5, 0, 0], [0.32, -0.24, 0], [0, 0, 0]])
    assert not made.warnings


def test_metal_units_are_converted(tmp_path):
    found = read_structure(data_file(tmp_path, "hybrid sphere dipole", units="metal"))
    assert (found.dipoles[0, 2], found.spins[0, 0]) == (2, 5e-4)


def test_a_script_has_lammpss_energy_and_torques(tmp_path):
    """The numbers are from LAMMPS of 22 July 2025, with gewald 1.25."""
    (tmp_path / "in.a").write_text(SCRIPT)
    assert decks.command(tmp_path, "convert", "in.a", "a.toml").returncode == 0
    deck = essmd.Deck.load(tmp_path / "a.toml")
    (polar_one,) = [one for one in deck.species.values() if one.dipole]
    assert polar_one.moment_of_inertia == pytest.approx(np.pi / 2 * 0.5**2 / 10)
    assert deck.stages[0].electric_field == (0, 0, 0.1)
    done = decks.command(tmp_path, "energy", "a.toml", "--json", "--forces", "f.csv")
    assert json.loads(done.stdout)["potential"] == pytest.approx(-0.9011358592, abs=2e-5)
    table = np.genfromtxt(tmp_path / "f.csv", delimiter=",", names=True)
    assert [table[name][0] for name in ("fx", "tx", "ty", "tz")] == pytest.approx(
        [-0.05952812, 0.43742984, -0.63997063, -0.32807238], abs=5e-5
    )
    assert decks.command(tmp_path, "energy", "a.toml", "--forces", "f.csv").returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" update dipole", "", "move and never turn"),
        ("dipole/long", "dipole/cut", "cuts the Coulomb force off"),
        ("dipole/long", "coul/long", "leaves the dipoles out"),
        ("diameter 0.5", "diameter 0", "no diameter"),
        ("type 1 diameter 0.5", "atom 1 mass 2", "different masses"),
        ("hybrid sphere dipole", "charge", "needs atom_style hybrid sphere dipole"),
    ],
)
def test_what_a_script_asks_in_vain_is_refused(tmp_path, old, new, words):
    (tmp_path / "in.a").write_text(SCRIPT.replace(old, new))
    done = decks.command(tmp_path, "convert", "in.a", "a.toml")
    assert done.returncode and words in done.stderr and "line" in done.stderr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"screening_length": 2.0}, "screening_length is for charges"),
        ({"cutoff": 2.5, "core_cutoff": 1.5}, "core_cutoff is for charges"),
        ({"splitting": "sum-of-gaussians"}, "sum-of-gaussians"),
        ({"moment_of_inertia": None}, "moment_of_inertia: is missing"),
        ({"dipole": None, "charge": 0}, "dipole: is missing"),
        ({"dipole": "1.85 D"}, "lj"),
        ({"bonds": "spring", "repeat": 2}, "lone atoms"),
        (None, "no \\[electrostatics\\]"),
    ],
)
def test_what_cannot_work_is_refused_by_name(changes, words):
    table = polar.stockmayer(nve(1))
    if changes is None:
        del table["electrostatics"]
    elif changes.keys() & {"dipole", "moment_of_inertia", "bonds"}:
        species = table["species"]["S"] | changes
        table["species"]["S"] = {key: x for key, x in species.items() if x is not None}
    else:
        table["electrostatics"] = changes
    with pytest.raises(essmd.InputError, match=words):
        build_system(essmd.Deck.from_dict(table))


def test_an_xyz_file_gives_directions_and_the_deck_their_size(tmp_path):
    columns = {"pos": np.eye(3) * 3, "dipole": np.diag([2.0, -2.0, 0.0])}
    path = polar.write_xyz(tmp_path / "a.xyz", ["S"] * 3, 9 * np.eye(3), **columns)
    table = decks.from_file(polar.stockmayer(), path)
    table["system"]["replicate"] = [2, 1, 1]
    made = build_system(essmd.Deck.from_dict(table))
    assert made.state.dipoles[3:5].tolist() == [[1.5, 0, 0], [0, -1.5, 0]]
    assert np.allclose(np.linalg.norm(made.state.dipoles, axis=1), 1.5)
    assert "overrides" in " ".join(made.notes) and "at random" in " ".join(made.notes)
    table["species"]["S"] = decks.ION | {"charge": 0}
    made = build_system(essmd.Deck.from_dict(table))
    assert made.state.dipoles is None and "are not used" in made.warnings[0]


def test_a_program_sees_the_atoms_rows_alone_and_leaves_the_spins_be():
    sim = decks.simulation(polar.stockmayer(nve(9, 0.002, temperature=1.0, far_steps=2)))
    assert sim.forces.shape == sim.torques.shape == (108, 3)
    sim.step(3)
    sim.add_force(lambda positions, cell: (0.0, 0 * positions))
    spins = sim.angular_velocities
    sim.set_state(velocities=2 * sim.velocities)
    assert np.allclose(sim.angular_velocities, spins, atol=1e-3)
    sim.step(3)
    assert np.abs((sim.torques * sim.dipoles).sum(axis=1)).max() < 1e-10


def test_a_frame_has_the_dipoles_and_the_angular_velocities_of_its_step(tmp_path):
    output = {"trajectory_every": 2, "trajectory_velocities": True}
    table = polar.stockmayer(nve(2, 0.002, temperature=1.0)) | {"output": output}
    *_, frame = decks.run(table, tmp_path).frames()
    sim = decks.simulation(table)
    sim.step(2)
    assert np.allclose(frame.dipoles, sim.dipoles, atol=1e-4)
    assert np.allclose(frame.angular_velocities, sim.angular_velocities, atol=1e-4)


def test_a_thin_gas_of_rotors_has_debyes_permittivity_and_langevins_times(tmp_path):
    """With strong friction 1/γ, directions diffuse at D = kTγ/I, so that τ_l = 1/(l (l + 1) D)."""
    stage = decks.nvt(1000, 0.03, thermostat="langevin", thermostat_time=0.04, trajectory_every=4)
    table = polar.stockmayer(stage, method="ewald", tolerance=1e-2)
    del table["lennard_jones"]
    rotor = {"count": 32, "mass": 1e4, "dipole": 1.5, "moment_of_inertia": 0.1}
    table |= {"system": {"box": 30.0, "lattice": "fcc"}, "species": {"S": rotor}}
    result = decks.run(table, tmp_path / "out")
    value, error = result.analyze("dielectric", skip=0).number("permittivity")
    assert value - 1 == pytest.approx(4 * np.pi * 32 * 1.5**2 / (3 * 30**3), abs=3.5 * error)
    times = result.analyze("reorientation", skip=0, fit="3:4")
    assert times.number("correlation_time_1")[0] == pytest.approx(1.25, rel=0.25)
    assert times.number("correlation_time_2")[0] == pytest.approx(0.42, rel=0.25)


def test_parallel_dipoles_on_a_lattice_have_a_kirkwood_factor_that_counts_them(tmp_path):
    positions = 2.0 * np.indices((3, 3, 3)).reshape(3, -1).T
    columns = {"pos": positions, "dipole": np.tile([0.0, 0, 1], (27, 1))}
    path = polar.write_xyz(tmp_path / "a.xyz", ["S"] * 27, 6 * np.eye(3), **columns)
    table = decks.from_file(polar.stockmayer(nve(2, 1e-6, trajectory_every=1), method="pme"), path)
    found = decks.run(table, tmp_path / "out").analyze("kirkwood", skip=0, bins=10)
    assert found["G.S-S"][[5, 7, 8]] == pytest.approx([1, 7, 7])
    assert found["h_delta.S-S"][6] == pytest.approx(3 * 6 * 216 / (26 * 4 * np.pi / 3 * 3.429))
    assert found["h_D.S-S"] == pytest.approx(np.zeros(10), abs=1e-4)
