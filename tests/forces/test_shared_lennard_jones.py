"""Lennard-Jones in a near and a far share, as organic liquids have it."""

import pickle

import decks
import numpy as np
import pytest
import reference
from molecules import methanol

from essmd.dynamics.coupling.base import Coupling
from essmd.dynamics.integrators import Respa
from essmd.forces.term import Want


def liquid(*stages, precision="mixed"):
    """Its hydroxyl hydrogens have no Lennard-Jones force, and its argon has no charge."""
    table = methanol(*stages, count=40) | {"precision": precision}
    table["system"]["box"] = 15.0
    table["species"]["Ar"] = {"count": 2, "mass": 40, "charge": 0, "sigma": 3.4, "epsilon": 0.24}
    return table | {"lennard_jones": {"cutoff": 7.4}, "electrostatics": {"method": "pme"}}


def started(table):
    engine = decks.engine(table)
    engine.start_next_stage(), engine.advance(30), engine.start_next_stage()
    return engine


@pytest.mark.parametrize(("precision", "error"), [("double", 1e-11), ("mixed", 2e-5)])
def test_the_shares_make_up_the_force_of_separate_lists(precision, error):
    engine = started(liquid(decks.MINIMIZE, decks.nve(1, 2.0, far_steps=2), precision=precision))
    force_field, state = engine.force_field, engine.context.state
    assert len(force_field.far_shares) == 1 and len(force_field.groups[0].lists.every_term) == 1
    table = liquid(decks.nve(1, 2.0, far_steps=1), precision=precision)
    table["electrostatics"]["cutoff"] = force_field.near_cutoff
    plain = decks.engine(table).context
    plain.set_state(positions=engine.whole_state().positions)
    wanted, exact = plain.observe().exact, force_field.exact(state)
    scale = error * reference.rms(wanted.forces)
    assert not plain.force_field.far_shares
    assert exact.terms == pytest.approx(wanted.terms, abs=error * wanted.size)
    assert exact.tensor == pytest.approx(wanted.tensor, abs=error * wanted.size)
    assert exact.forces == pytest.approx(wanted.forces, abs=scale)

    energy, far = force_field.compute(state, Want.ENERGY, 2), {}
    assert energy == pytest.approx(wanted.potential, abs=error * wanted.size)
    for weight in (0, 1, 3):
        force_field.compute(state, Want.FORCES, 2, weight)
        far[weight] = force_field.far_forces.copy()
    force_field.compute_near(state)
    assert force_field.forces + far[1] == pytest.approx(wanted.forces, abs=scale)
    assert far[3] - far[0] == pytest.approx(3 * (far[1] - far[0]), abs=scale)
    assert 0 < reference.rms(far[1] - far[0]) < 0.5 * reference.rms(far[0])


def test_three_far_shares_at_once_give_the_same_motion():
    engine = started(liquid(decks.MINIMIZE, decks.nve(24, 2.0, temperature=300)))
    assert engine.report()["lennard_jones_far_steps"] == 6
    context, start, ends = engine.context, engine.whole_state(), []
    for stride, steps_taken in ((1, 0), (3, 0), (1000, 2)):  # the last never has one
        context.set_state(start.positions, start.velocities)
        integrator = Respa(context, 2.0, Coupling(), 2, stride, steps_taken)
        integrator.prepare()
        for _ in range(24):
            integrator.step()
        ends.append(context.state.positions.copy())
    assert 0 < reference.rms(ends[1] - ends[0]) < 0.05 * reference.rms(ends[2] - ends[0])


def test_looks_and_stops_change_no_bit():
    table = liquid(decks.MINIMIZE, decks.nvt(60, 2.0, 300) | {"kind": "npt", "pressure": 1})
    left_alone, disturbed = started(table), started(table)
    left_alone.advance(50)
    for step in range(1, 51):
        disturbed.advance(1), disturbed.observe()
        if step in (7, 26):
            saved, disturbed = pickle.dumps(disturbed.snapshot()), decks.engine(table)
            disturbed.restore(pickle.loads(saved))
    assert np.array_equal(disturbed.whole_state().velocities, left_alone.whole_state().velocities)
