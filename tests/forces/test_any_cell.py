"""The forces in tilted, turned and tiny cells."""

import cells
import decks
import numpy as np
import pytest
from cells import GENERAL, TILTED, TURN

import essmd
from essmd.build import build_system
from essmd.forces.random_batch.samplers import make_sampler
from essmd.inspection import starting_energy
from essmd.model import Cell

FCC = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]])
EXACT = {"precision": "double"}
LABELS = ["cation"] * 40 + ["anion"] * 40


def at_rest(table):
    context = decks.engine(table | EXACT).context
    context.set_state(positions=context.state.positions)
    return context


def exact(table):
    return starting_energy(decks.engine(table | EXACT))


@pytest.mark.parametrize(
    ("cell", "anion", "madelung"),
    [
        (FCC, [1, 0, 0], 1.747564594633),
        (np.eye(3) * 2, [1, 1, 1], 1.762674773070),
        (FCC * 2, [1, 1, 1], 1.638055053389),
    ],
    ids=["rock salt", "caesium chloride", "zinc blende"],
)
@pytest.mark.parametrize(
    "sum_", [{"method": "ewald", "cutoff": 7}, {"method": "pme"}], ids=["long cutoff", "mesh"]
)
def test_madelung_constants_from_primitive_cells(cell, anion, madelung, sum_):
    table = cells.in_cell(decks.salt(pairs=1, tolerance=1e-9, **sum_), cell)
    del table["lennard_jones"]
    table["species"] = {
        name: {"count": 1, "mass": 1, "charge": charge, "positions": [point]}
        for name, charge, point in (("cation", 1, [0, 0, 0]), ("anion", -1, anion))
    }
    energy = exact(table).potential
    assert -energy * np.linalg.norm(anion) / 2.0 == pytest.approx(madelung, rel=2e-8)


@pytest.mark.parametrize("method", ["ewald", "pme"])
def test_equivalent_cells_give_the_same_forces_in_their_own_frames(tmp_path, method):
    table = cells.salt(method=method, tolerance=1e-7, cutoff=3.0) | EXACT
    positions = decks.simulation(table).positions
    path = cells.write_xyz(tmp_path / "turned.xyz", LABELS, positions @ TURN, GENERAL)
    plain, turned = (at_rest(one).observe() for one in (table, decks.from_file(table, path)))
    first, second = plain.exact, turned.exact
    assert second.potential == pytest.approx(first.potential, abs=1e-5)
    assert second.forces == pytest.approx(first.forces @ TURN, abs=1e-5)
    tensor = plain.pressure_tensor
    assert turned.pressure_tensor == pytest.approx(TURN.T @ tensor @ TURN, abs=1e-7)


def test_a_dodecahedron_is_half_of_a_box(tmp_path):
    table = cells.salt(cell=[[7, 0, 0], [0, 7, 0], [3.5, 3.5, 5]], method="ewald", tolerance=1e-8)
    positions = decks.simulation(table).positions
    doubled = np.vstack([positions, np.add(positions, [3.5, 3.5, 5])])
    path = decks.write_xyz(tmp_path / "box.xyz", LABELS * 2, doubled, [7, 7, 10])
    one, two = exact(table), exact(decks.from_file(table, path))
    assert two.potential == pytest.approx(2 * one.potential, abs=1e-6)
    assert two.forces == pytest.approx(np.vstack([one.forces] * 2), abs=1e-6)


def test_a_molecule_excludes_one_image_and_meets_the_others():
    table = decks.water(count=3, method="ewald", cutoff=9.0, tolerance=1e-8)
    table["species"]["water"]["model"] = "tip4p-2005"
    table["lennard_jones"]["cutoff"] = 9.0
    cell = np.array([[4.4, 0, 0], [1.0, 4.6, 0], [0.5, -1.5, 5.0]]) @ TURN
    one, many = (exact(cells.in_cell(table, cell, replicate=n)) for n in (1, 5))
    assert many.potential == pytest.approx(125 * one.potential, rel=1e-7)
    assert many.forces[:9] == pytest.approx(one.forces, abs=1e-5)


@pytest.mark.parametrize("solvent", ["salt", "water"])
def test_the_pressure_tensor_is_the_response_to_each_strain(solvent):
    table = cells.salt(cell=GENERAL, method="ewald", tolerance=1e-9)
    if solvent == "water":
        table = cells.in_cell(decks.water(count=12, method="ewald", tolerance=1e-9), 1.2 * GENERAL)
    context = at_rest(table)
    cell, found, step = context.state.cell, context.observe().pressure_tensor, 1e-6
    slopes = np.zeros((3, 3))
    for a, b in zip(*np.triu_indices(3), strict=True):
        strain = np.zeros((3, 3))
        strain[a, b] += step / 2
        strain[b, a] += step / 2
        for sign in (1, -1):
            context.reshape(cell.deformed(np.eye(3) + sign * strain))
            slopes[a, b] += sign * context.observe().exact.potential / (2 * step)
    expected = -slopes * context.topology.units.pressure / cell.volume
    assert np.triu(found) == pytest.approx(expected, abs=2e-5 * np.abs(found).max())


@pytest.mark.parametrize("sampling", ["paced", "independent"])
def test_batches_are_unbiased_in_a_tilted_cell(sampling):
    engine = decks.engine(cells.salt(method="rbe", cutoff=3.0, tolerance=1e-2))
    term, state = engine.force_field.coulomb, engine.context.state
    modes = term.modes
    sampler = make_sampler(sampling, modes, modes.count // 2, np.random.default_rng(1))

    def forces(batch):
        found = np.zeros((80, 3))
        term.add_forces(batch, term.densities(batch, state.positions, state.cell), found)
        return found

    whole, mean = forces(modes.exact), np.mean([forces(sampler.draw()) for _ in range(1500)], 0)
    assert np.linalg.norm(mean - whole) < 0.04 * np.linalg.norm(whole)


def test_the_modes_are_the_whole_ball():
    modes = decks.engine(cells.salt(cell=GENERAL, method="ewald")).force_field.coulomb.modes
    every = Cell(TILTED).wave_vectors(np.indices((41,) * 3).reshape(3, -1).T - 20)
    inside = np.linalg.norm(every, axis=1) <= modes.splitting.k_cutoff
    assert modes.count == (inside.sum() - 1) // 2


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pme"},
        {"method": "rbe", "batch": 40, "exact_axis": "z"},
        {"method": "rbe", "batch": 40, "exact_axis": "y", "sampling": "independent"},
    ],
)
def test_near_and_far_forces_hold_the_energy_in_a_general_cell(tmp_path, options):
    stages = decks.MINIMIZE, decks.nve(300, 0.003, temperature=1, far_steps=2)
    report, log = decks.last_stage(
        decks.run(cells.salt(*stages, cell=GENERAL, **options), tmp_path)
    )
    assert report["far_steps"] == 2
    assert np.ptp(log["total"]) / 80 < (0.003 if options["method"] == "pme" else 0.03)


def test_a_restraint_along_z_ignores_a_drift_across_a_tilted_cell():
    table = cells.in_cell(decks.argon(count=1), [[7, 0, 0], [0, 7, 0], [3.5, 3.5, 5]])
    table["restraint"] = {"layer": {"kind": "position", "atoms": "Ar", "axes": "z", "k": 2}}
    context = at_rest(table)
    context.set_state(positions=np.add(context.state.positions, [3.4, 3.4, 1]))
    assert context.observe().exact.terms["restraint"] == pytest.approx(2)


def ring(folder, images=(0, 0, 0)):
    """A charged zigzag chain whose last bead is bonded to an image of its first."""
    cell = np.array([[5.4, 0, 0], [1.0, 4.0, 0], [0.5, -1.0, 4.5]])
    beads = np.random.default_rng(1).normal(0, 0.05, (6, 3))
    beads += [[0.9 * n, 0.5 * (n % 2), 0] for n in range(6)]
    beads[3] += images @ cell

    def rows(size, name):
        return [[*((n + np.arange(size)) % 6 + 1).tolist(), name] for n in range(6)]

    chain = {"bonds": rows(2, "b"), "angles": rows(3, "a"), "dihedrals": rows(4, "d")}
    return {
        "units": "lj",
        "seed": 1,
        "system": {"file": cells.write_xyz(folder / "ring.xyz", ["chain"] * 6, beads, cell)},
        "species": {"chain": {"atoms": "P M P M P M", "exclude": "1-3", **chain}},
        "site": {"P": decks.ION | {"charge": 0.5}, "M": decks.ION | {"charge": -0.5}},
        "bond": {"b": {"form": "fene", "k": 30, "r0": 1.5, "epsilon": 1, "sigma": 1}},
        "angle": {"a": {"k": 20, "theta0": 115}},
        "dihedral": {"d": {"form": "periodic", "k": 1, "n": 1, "phase": 20}},
        "lennard_jones": {"cutoff": 3.0},
        "electrostatics": {"bjerrum_length": 1, "method": "ewald", "tolerance": 1e-8},
    }


def test_a_chain_that_is_bonded_to_its_own_image_has_no_ends(tmp_path):
    table = ring(tmp_path)
    one = exact(table)
    beads = decks.simulation(table).positions.copy()
    beads[:, 0] = (beads[:, 0] + 0.5) % 5.4
    bonds = np.linalg.norm(np.diff(beads, axis=0, append=[beads[0] + [5.4, 0, 0]]), axis=1)
    repulsion = np.where(bonds < 2 ** (1 / 6), 4 * (bonds**-12 - bonds**-6) + 1, 0)
    fene = -15 * 1.5**2 * np.log(1 - (bonds / 1.5) ** 2)
    assert one.terms["bond"] == pytest.approx((fene + repulsion).sum())
    assert exact(ring(tmp_path, (2, -1, 1))).forces == pytest.approx(one.forces)

    table["system"] |= {"replicate": [3, 2, 2]}
    many = exact(table)
    assert many.potential == pytest.approx(12 * one.potential, rel=1e-7)
    assert many.forces == pytest.approx(np.tile(one.forces, (12, 1)), abs=1e-5)


def test_such_a_chain_bears_a_tension(tmp_path):
    context = at_rest(ring(tmp_path))
    cell, tension, energies = context.state.cell, context.observe().stress[0], []
    for stretch in (1 + 1e-6, 1 - 1e-6):
        context.reshape(cell.deformed(np.diag([stretch, 1, 1])))
        energies.append(context.observe().exact.potential)
    assert tension == pytest.approx(np.diff(energies)[0] / 2e-6 / cell.volume, rel=1e-5)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"cell": [[5, 0, 0], [0, 5, 0], [5, 5, 0]]}, r"system\.cell: .*has no volume"),
        ({"cell": [5, 5, 5]}, r"system\.cell: needs x, y and z"),
        ({"cell": [[5, 0, 0], [0, 5, 0]]}, r"system\.cell: needs three vectors"),
        ({"cell": TILTED.tolist(), "box": 5}, "conflicts"),
        ({"cell": [[500, 0, 0], [0, 500, 0], [250, 0, 0.01]]}, "over 20 times the cell's width"),
        ({"cell": TILTED.tolist(), "lattice": "fcc"}, r"system\.lattice: no fcc crystal"),
    ],
)
def test_a_bad_cell_is_refused(system, message):
    with pytest.raises(essmd.InputError, match=message):
        build_system(essmd.Deck.from_dict(decks.salt(pairs=4) | {"system": system}))


def test_a_file_with_a_vanishing_side_is_refused(tmp_path):
    (path := tmp_path / "thin.xyz").write_text(
        '2\nLattice="10 0 0.1 0 1e-300 0 0 0 10"\ncation 1 0 1\nanion 5 0 5\n'
    )
    with pytest.raises(essmd.InputError, match="Give it sides from"):
        build_system(essmd.Deck.from_dict(decks.salt(pairs=1) | {"system": {"file": path}}))
