"""Electrodes, against a direct two-dimensional sum, Gauss's law and their own conserved energy."""

import decks
import numpy as np
import pytest
from decks import MINIMIZE, nve, nvt
from slits import capacitor, coulomb_matrix

import essmd
from essmd.build import build_system
from essmd.build.interfaces import electrodes as building
from essmd.forces.exact import COULOMB_NAMES
from essmd.inspection import energy_of_deck
from essmd.runner import Runner

BJERRUM = 2.0


def solved_directly(deck):
    """The electrodes' charges, their voltages, and the Coulomb energy."""
    built = build_system(deck)
    topology, etas = built.topology, np.full(built.topology.atoms, np.inf)
    for one in topology.electrodes:
        etas[one.atoms] = one.eta
    matrix = BJERRUM * coulomb_matrix(built.state.positions, built.state.box[:2], etas)
    own, charges = np.isfinite(etas), topology.charges.copy()
    members = np.array([np.isin(np.flatnonzero(own), one.atoms) for one in topology.electrodes])
    voltages = np.array([one.voltage or 0.0 for one in topology.electrodes])
    held = [
        (row, one.charge)
        for row, one in zip(members, topology.electrodes, strict=True)
        if one.voltage is None
    ]
    if len(held) < len(members):
        held.append((np.ones(own.sum()), -charges.sum()))
    rows, totals = map(np.array, zip(*held, strict=True))
    system = np.block([[matrix[np.ix_(own, own)], rows.T], [rows, np.zeros((len(rows),) * 2)]])
    wanted = np.append(voltages @ members - matrix[own] @ charges, totals)
    charges[own] = np.linalg.solve(system, wanted)[: own.sum()]
    potentials = members @ (matrix[own] @ charges) / members.sum(axis=1)
    return charges[own], potentials, charges @ matrix @ charges / 2


@pytest.mark.parametrize(
    ("method", "low", "top"),
    [
        ("pme", None, None),
        ("ewald", {"voltage": 0.5, "eta": 3.0}, {"charge": 1.5}),
        ("rbe", {"charge": -2.0}, {"charge": 2.5}),
    ],
)
def test_charges_and_energy_are_those_of_a_direct_sum(method, low, top):
    table = capacitor(low=low, top=top, side=4, pairs=4, method=method, tolerance=1e-7)
    table["system"]["allow_net_charge"] = True
    deck = essmd.Deck.from_dict(table)
    charges, potentials, energy = solved_directly(deck)
    exact = energy_of_deck(deck, 1)
    assert exact.electrode_charges == pytest.approx(charges, abs=1e-6)
    assert sum(exact.terms[name] for name in COULOMB_NAMES) == pytest.approx(energy, rel=1e-6)
    difference = exact.values["voltage.top"] - exact.values["voltage.low"]
    assert difference == pytest.approx(potentials[1] - potentials[0], abs=1e-5)
    assert exact.values["charge.top"] == pytest.approx(charges[16:].sum(), abs=1e-6)


def test_an_empty_capacitor_follows_gauss():
    """1/C grows with the distance as 4π/A. The rest of it belongs to the sheets themselves."""

    def elastance(height):
        table = capacitor(pairs=0, tolerance=1e-6)
        table["species"]["top"]["positions"] = ["*", "*", height]
        return 2 / energy_of_deck(essmd.Deck.from_dict(table), 1).values["charge.top"]

    assert elastance(10) - elastance(7) == pytest.approx(BJERRUM * 4 * np.pi * 3 / 25, rel=1e-5)


@pytest.mark.parametrize("method", ["pme", "ewald"])
def test_forces_and_virial_are_slopes_of_the_conserved_energy(method):
    table = capacitor(nve(1), side=4, pairs=4, method=method, tolerance=1e-6)
    table |= {"precision": "double", "lennard_jones": {"cutoff": 0.1}}
    context = decks.engine(table).context
    start, cell = context.state.positions.copy(), context.state.cell

    def exact(positions, factors=1.0):
        context.set_state(positions=positions * factors, cell=cell.scaled(factors))
        return context.force_field.exact(context.state)

    def slope(ahead, behind):
        return (ahead.potential + ahead.in_field - behind.potential - behind.in_field) / 2e-5

    here, move = exact(start), 1e-5 * np.random.default_rng(0).normal(size=start.shape)
    work = (here.forces * move).sum() / 1e-5
    assert -slope(exact(start + move), exact(start - move)) == pytest.approx(work, rel=1e-4)
    for axis, strain in zip((0, 2), 1e-5 * np.eye(3)[::2], strict=True):
        virial = -slope(exact(start, 1 + strain), exact(start, 1 - strain))
        assert here.tensor[axis] == pytest.approx(virial, abs=2e-4)


def test_the_sources_work_keeps_the_energy_through_a_ramp(tmp_path):
    ramp = nve(300, 0.002, name="ramp", voltage={"top": 2}, final_voltage={"top": 12})
    table = capacitor(MINIMIZE, nvt(100), ramp) | {"output": {"log_every": 50}}
    report, log = decks.last_stage(decks.run(table, tmp_path))
    assert log["voltage.top"] == pytest.approx(np.linspace(2, 12, 7)[-len(log["step"]) :])
    assert log["charge.top"] == pytest.approx(-log["charge.low"])
    assert log["field_work"][-1] > 5
    assert log["total"] == pytest.approx(log["target_energy"], abs=0.02)
    assert abs(report["energy_offset"]) < 1e-3
    assert report["far_steps"] == 1


def test_far_steps_keep_the_charges_and_the_energy(tmp_path):
    logs = []
    for n in (1, 3):
        ramp = nve(120, 0.002, temperature=1.0, final_voltage={"top": 5}, far_steps=n, log_every=10)
        report, log = decks.last_stage(decks.run(capacitor(MINIMIZE, ramp), tmp_path / str(n)))
        assert report["far_steps"] == n
        assert log["total"] == pytest.approx(log["target_energy"], abs=0.005)
        logs.append(log["charge.top"])
    assert np.ptp(logs[0]) > 0.5
    assert logs[1] == pytest.approx(logs[0], abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "rbe"])
def test_a_resumed_run_on_more_threads_has_the_same_bits(tmp_path, method):
    table = capacitor(nvt(40, final_voltage={"low": 3}), method=method)
    table["output"] = {"log_every": 10, "trajectory_every": 20}
    decks.run(table, tmp_path / "whole")
    Runner(essmd.Deck.from_dict(table), tmp_path / "split", decks.StopAfter(17), threads=1).run(
        True, False
    )
    assert not (tmp_path / "split/final.xyz").exists()
    decks.run(table, tmp_path / "split", threads=2, resume=True)
    assert decks.outputs(tmp_path / "split") == decks.outputs(tmp_path / "whole")


def changed(table, path, value):
    *tables, key = path.split(".")
    own = table
    for name in tables:
        own = own[name]
    own[key] = value
    return table


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("electrode.top.species", ["top", "low"], "shares the atoms of low with electrode.low"),
        ("species.top.positions", ["*", "*", 2.5], "overlaps electrode.low: atoms 1 and 26"),
        ("species.top.fixed", False, r"has top, which moves. Give \[species.top\] fixed = true"),
        ("electrode.top.charge", 1, "conflicts with voltage"),
        ("electrode.top.species", "tap", 'Did you mean "top"'),
        ("stage", [nvt(1, voltage={"middle": 1})], 'names "middle", which is no'),
        ("electrostatics.screening_length", 2, "is not for electrodes"),
    ],
)
def test_what_cannot_be_is_refused(path, value, message):
    with pytest.raises(essmd.InputError, match=message):
        build_system(essmd.Deck.from_dict(changed(capacitor(), path, value)))


def test_fixed_charges_must_balance():
    table = capacitor(low={"charge": -1}, top={"charge": 2})
    with pytest.raises(essmd.InputError, match=r"the net charge is \+1"):
        build_system(essmd.Deck.from_dict(table))


def test_too_many_atoms_are_refused(monkeypatch):
    deck = essmd.Deck.from_dict(capacitor())
    with pytest.raises(essmd.InputError, match="30,001 atoms in all, and the limit is 30,000"):
        building.check_electrode_size(deck, 30_001)
    monkeypatch.setattr(building, "memory_limit", lambda: 1e9)
    building.check_electrode_size(deck, 10_000)
    with pytest.raises(essmd.InputError, match=r"needs 1\.2 GB on 4 ranks, of 1 GB"):
        building.check_electrode_size(deck, 10_000, 8, 4)


def test_a_recorded_deck_is_the_same_deck():
    deck = essmd.Deck.from_dict(capacitor(nvt(1, voltage={"top": 2}, final_voltage={"low": 0})))
    again = essmd.Deck.from_dict(deck.to_dict())
    assert again == deck and hash(again) == hash(deck)


def test_a_tilted_cell_of_the_same_lattice_has_the_same_charges(tmp_path):
    table = capacitor(tolerance=1e-6)
    system = build_system(essmd.Deck.from_dict(table))
    labels = [system.topology.types[one].name for one in system.topology.type_of_atom]
    file = decks.write_xyz(tmp_path / "start.xyz", labels, system.state.positions, [5, 5, 11])
    found = []
    for cell in ([[5, 0, 0], [0, 5, 0], [0, 0, 11]], [[5, 0, 0], [5, 5, 0], [1, 2, 11]]):
        table["system"] = {"file": str(file), "cell": cell}
        found.append(energy_of_deck(essmd.Deck.from_dict(table), 1).electrode_charges)
    assert found[0] == pytest.approx(found[1], abs=2e-5)
