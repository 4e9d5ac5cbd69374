from dataclasses import replace

import numpy as np
import pytest

from essmd.forces.long_range.mesh import Mesh, mesh_sum
from essmd.forces.long_range.modes import SIGNS, ModeSet
from essmd.forces.long_range.splittings import Prolate
from essmd.model import Cell

TILTED = Cell([[5, 1, -0.5], [2, 6.5, 1], [1.5, -2, -5.5]])


@pytest.mark.parametrize(("atoms", "count"), [(1, 5), (67, 0), (200, 40), (70, 2100)])
@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("cell", [Cell([7, 19, 11]), TILTED], ids=["box", "tilted"])
def test_densities_and_forces_match_the_definition(backend, atoms, count, width, cell):
    random = np.random.default_rng(atoms)
    positions, charges = random.normal(size=(atoms, 3)) * 1e4, random.normal(size=atoms)
    quartets = random.integers(0, 12, (count, 3), dtype=np.int32)
    quartets[: count // 2] = np.sort(quartets[: count // 2], axis=0)  # some share a row
    if width == 1:
        quartets *= SIGNS[random.integers(0, 4, count)]
    strengths = random.random((count, width))
    kernel = backend.forces.ModeSum(4, 2)
    kernel.take_atoms(np.arange(atoms, dtype=np.int32), charges)

    densities = kernel.densities(positions, cell.as_given(), quartets, width)
    energy = kernel.add_forces(densities, strengths, forces := np.zeros((atoms, 3)))

    k = (
        2
        * np.pi
        * (quartets[:, None] * SIGNS[:width]).reshape(-1, 3)
        @ np.linalg.inv(cell.matrix).T
    )
    terms = charges[:, None] * np.exp(1j * positions @ k.T)
    rho, weights = terms.sum(axis=0), strengths.ravel()
    expected = 2 * ((terms * rho.conj()).imag * weights) @ k
    error = 2e-5 if backend.precision == "mixed" else 1e-9
    assert densities.ravel() == pytest.approx(rho, abs=error * np.sqrt(atoms))
    assert energy == pytest.approx((weights * abs(rho) ** 2).sum(), rel=error)
    largest_term = np.abs(k).max(initial=0) * np.abs(rho).max(initial=0)  # a lone atom's cancel
    assert forces == pytest.approx(expected, abs=error * (np.abs(expected).max() + largest_term))


@pytest.mark.parametrize(("order", "error"), [(4, 2e-2), (6, 1e-3), (8, 1e-4)])
@pytest.mark.parametrize("cell", [Cell([5, 7, 6]), TILTED], ids=["box", "tilted"])
def test_the_mesh_gives_the_direct_sum_on_any_number_of_threads(backend, order, error, cell):
    random = np.random.default_rng(order)
    positions, charges = random.normal(size=(300, 3)) * 50, random.normal(size=300)
    positions[:3] = [[0, 0, 0], [-1e-17, 3.5, 6], [2.5, -3.5, 3]]
    modes = ModeSet(Prolate(9.0, 2.0), cell)

    def results(kernel):
        kernel.take_atoms(np.arange(300, dtype=np.int32), charges)
        densities = kernel.densities(positions, modes.basis.as_given(), modes.quartets, 4)
        kernel.add_forces(densities, modes.exact.strengths, forces := np.zeros((300, 3)))
        return densities, forces

    meshes = [
        mesh_sum(Mesh((17, 24, 21), order), modes, replace(backend, threads=threads), 30_000)
        for threads in (1, 2, 3, 16)
    ]
    assert len({results(mesh)[1].tobytes() for mesh in meshes}) == 1
    for found, direct in zip(
        results(meshes[0]), results(backend.forces.ModeSum(1, 1)), strict=True
    ):
        assert found == pytest.approx(direct, abs=error * np.abs(direct).max())
    positions[0] = np.nan, np.inf, 1e300
    assert np.isfinite(results(meshes[0])[1]).all()  # a lost atom stays on the mesh


def test_the_mesh_keeps_only_the_points_near_its_atoms_and_no_bit_depends_on_which(backend):
    random, cell = np.random.default_rng(1), Cell([5, 7, 30])
    charges, modes = random.normal(size=100), ModeSet(Prolate(9.0, 2.0), cell)
    film = random.uniform(-1, 1, (100, 3)) * [5, 7, 2] + [0, 0, 15]  # across the mesh's ends

    def results(mesh, positions):
        densities = mesh.densities(positions, modes.basis.as_given(), modes.quartets, 4)
        mesh.add_forces(densities, modes.exact.strengths, forces := np.zeros((100, 3)))
        return densities.tobytes(), forces.tobytes()

    mesh = mesh_sum(Mesh((17, 24, 100), 6), modes, backend, 100)
    mesh.take_atoms(np.arange(100, dtype=np.int32), charges)
    on_few = results(mesh, film)
    assert mesh.kept_points[2] < 36
    results(mesh, film * [1, 1, 20])
    assert mesh.kept_points[2] > 100
    assert results(mesh, film) == on_few
