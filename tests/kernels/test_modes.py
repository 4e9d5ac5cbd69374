import numpy as np
import pytest

from essmd.forces.mesh import spline_polynomials
from essmd.forces.modes import SIGNS


@pytest.mark.parametrize(("atoms", "count"), [(1, 5), (67, 0), (200, 40), (70, 2100)])
@pytest.mark.parametrize("width", [1, 4])
def test_densities_and_forces_match_the_definition(backend, atoms, count, width):
    random, box = np.random.default_rng(atoms), np.array([7.0, 19.0, 11.0])
    positions, charges = random.normal(size=(atoms, 3)) * 1e4, random.normal(size=atoms)
    quartets = random.integers(0, 12, (count, 3), dtype=np.int32)
    quartets[: count // 2] = np.sort(quartets[: count // 2], axis=0)  # some share a row
    if width == 1:
        quartets *= SIGNS[random.integers(0, 4, count)]
    strengths = random.random((count, width))
    kernel = backend.forces.ModeSum(np.arange(atoms, dtype=np.int32), charges, 4, 2)

    densities = kernel.densities(positions, box, quartets, width)
    energy = kernel.add_forces(densities, strengths, forces := np.zeros((atoms, 3)))

    k = (2 * np.pi * quartets[:, None] * SIGNS[:width] / box).reshape(-1, 3)
    terms = charges[:, None] * np.exp(1j * positions @ k.T)
    rho, weights = terms.sum(axis=0), strengths.ravel()
    expected = 2 * ((terms * rho.conj()).imag * weights) @ k
    error = 2e-5 if backend.precision == "mixed" else 1e-9
    assert densities.ravel() == pytest.approx(rho, abs=error * np.sqrt(atoms))
    assert energy == pytest.approx((weights * abs(rho) ** 2).sum(), rel=error)
    largest_term = np.abs(k).max(initial=0) * np.abs(rho).max(initial=0)  # a lone atom's cancel
    assert forces == pytest.approx(expected, abs=error * (np.abs(expected).max() + largest_term))


@pytest.mark.parametrize("order", [4, 6, 8])
def test_spreading_keeps_the_charge_on_any_number_of_threads(backend, order):
    random = np.random.default_rng(order)
    positions, charges = random.normal(size=(300, 3)) * 50, random.random(300)
    positions[:3] = [[0, 0, 0], [-1e-17, 2.5, 5], [np.nan, np.inf, 1e300]]
    meshes = set()
    for threads in (1, 2, 3, 16):
        mesh = backend.forces.ChargeMesh(
            np.arange(300, dtype=np.int32),
            *(charges, np.ones(300), (8, 12, 10), spline_polynomials(order), 16, threads),
        )
        mesh.spread(positions, np.full(3, 5.0))
        assert mesh.values.sum() == pytest.approx(charges.sum(), rel=1e-5)
        meshes.add(mesh.values.tobytes())
        mesh.add_forces(forces := np.zeros((300, 3)))
        assert forces.any() and forces.sum(axis=0) == pytest.approx(0, abs=1e-10)
    assert len(meshes) == 1
