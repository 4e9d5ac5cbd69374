"""Dynamics of the salts, chains and waters; with fixed atoms, fields and ramps."""

from copy import deepcopy
from pathlib import Path

import decks
import numpy as np
import pytest
from pinned.schemes import MELT
from scipy.integrate import trapezoid

import essmd
from essmd.analysis.report import charts
from essmd.analysis.report.reported_run import ReportedRun
from essmd.dynamics import dynamic_stage
from essmd.forces.pair import exclusions
from essmd.forces.random_batch.heating import HeatingLaw

FARADAY = 23.060548  # kcal/mol in an eV


def melt(*stages, pairs=32):
    return {
        "units": "real",
        "seed": 1,
        "system": {"density": 1.45, "lattice": "rocksalt"},
        "species": {ion: {"model": "tosi-fumi", "count": pairs} for ion in ("Na", "Cl")},
        "pair": {pair: {"cutoff": 6.0} for pair in ("Na-Na", "Na-Cl", "Cl-Cl")},
        "electrostatics": {},
        "stage": list(stages),
    }


def chains(*stages, count=4):
    chain = {"count": count, "repeat": 8, "bonds": "link", "angles": "bend", "exclude": "1-3"}
    table = decks.salt(decks.MINIMIZE, *stages, pairs=8 * count, box=5 * count ** (1 / 3))
    table["species"]["anion"] |= chain
    return table | {
        "bond": {"link": {"form": "fene", "k": 30, "r0": 1.5, "sigma": 1, "epsilon": 1}},
        "angle": {"bend": {"k": 2, "theta0": 180}},
    }


def water(model, *stages, count=80):
    table = decks.water(decks.MINIMIZE, *stages, count=count)
    table["species"]["water"]["model"] = model
    return table


def walled(*stages, **electrostatics):
    table = decks.salt(*stages, pairs=36, box=8.0, **electrostatics)
    table["species"]["anion"] |= {"fixed": True, "positions": ["*", "*", 0]}
    return table


def exactly(table):
    table["electrostatics"] |= {"method": "ewald", "tolerance": 1e-6}
    return table


# A deck for some stages, with a time step, a temperature and a field that suit it.
MODELS = {
    "melt": (melt, 4.0, 1500, 0.02),
    "chains": (chains, 0.004, 1.0, 0.5),
    "four-site": (lambda *stages, **size: water("tip4p-2005", *stages, **size), 2.0, 300, 0.05),
    "flexible": (lambda *stages, **size: water("spc-fw", *stages, **size), 0.5, 300, 0.05),
    "walled": (walled, 0.004, 1.0, 0.5),
}


@pytest.mark.parametrize("name", MODELS)
def test_in_a_field_the_energy_less_its_work_errs_as_the_square_of_the_step(name, tmp_path):
    build, timestep, temperature, field = MODELS[name]
    spreads = []
    for fine in (1, 2):
        stage = decks.nve(100 * fine, timestep / fine, temperature=temperature, log_every=2 * fine)
        table = exactly(build(stage | {"electric_field": [0, field, field]}))
        _, log = decks.last_stage(decks.run(table, tmp_path / str(fine)))
        spreads.append((log["total"] - log["field_work"]).std())
    assert spreads[0] / spreads[1] == pytest.approx(4, rel=0.2)
    assert log["field_work"].std() > 10 * spreads[1]


@pytest.mark.parametrize(
    ("stage", "method"),
    [
        (decks.nvt(200, thermostat="csvr"), "rbe"),
        (decks.nvt(200, thermostat="nose-hoover"), "pme"),
        (decks.nvt(200, thermostat="langevin", electric_field=[1, 0, 0]), "rbe"),
        (decks.nve(200, bath="uniform"), "rbe"),
        (decks.nve(200, bath="matched", target_energy="mean"), "rbe"),
        (decks.nve(200), "ewald"),
    ],
)
def test_fixed_atoms_stay_put(stage, method, tmp_path):
    table = walled(decks.MINIMIZE, decks.nvt(600, name="warm"), stage, method=method)
    table["output"] = {"trajectory_every": 100, "trajectory_velocities": True}
    start = decks.simulation(table).positions
    run = decks.run(table, tmp_path)
    for frame in run.frames():
        assert frame.unwrapped[36:] == pytest.approx(start[36:], abs=1e-4)
        assert not frame.velocities[36:].any()
    report, log = decks.last_stage(run)
    assert report["degrees_of_freedom"] == 3 * 36
    assert log["temperature"][-1] == pytest.approx((frame.velocities**2).sum() / 108, rel=1e-3)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("model", ["spce", "tip4p-2005"])
def test_fixing_water_at_rest_leaves_its_pressure(model):
    def pressure(fixed):
        table = exactly(decks.water(decks.nve(0, 1.0), count=80))
        table["species"]["water"] |= {"model": model, "fixed": fixed}
        table["species"]["Ar"] = {"count": 1, "charge": 0, "mass": 40, "sigma": 3, "epsilon": 0.2}
        return decks.engine(table | {"precision": "double"}).start_next_stage().observe().pressure

    assert pressure(True) == pytest.approx(pressure(False), abs=0.1)


def test_heating_is_counted_for_each_free_atom(tmp_path):
    stage = decks.nve(400, temperature=1.0, bath="none")
    table = walled(decks.MINIMIZE, stage, batch=4, sampling="independent")
    report, log = decks.last_stage(decks.run(table, tmp_path))
    slope = np.polyfit(log["step"], log["total"], 1)[0] / (36 * log["temperature"].mean())
    assert report["heating_per_step"] == pytest.approx(slope, rel=0.3)


def test_the_report_does_not_take_the_fields_work_for_an_error(tmp_path):
    stage = decks.nve(300, 0.002, temperature=1.0, electric_field=[2, 0, 0])
    log = decks.run(exactly(walled(decks.MINIMIZE, stage)), tmp_path).log
    assert log["field_work"][-1] > 0.2 * 36
    (line,) = charts.heating(ReportedRun(tmp_path)).lines
    assert np.abs(line.y).max() < 0.005


def test_a_field_accelerates_free_ions(tmp_path):
    field, time = np.array([0.01, 0, -0.02]), 100
    ions = {"a": (2, 20), "b": (-2, 50)}  # charges and masses
    start = decks.write_xyz(
        tmp_path / "two.xyz", ions, [[0, 0, 0], [0, 2e4, 0]], 4e4, np.zeros((2, 3))
    )
    table = {
        "units": "real",
        "system": {"file": start},
        "species": {name: {"charge": q, "mass": m} for name, (q, m) in ions.items()},
        "electrostatics": {"method": "ewald", "permittivity": 80},
        "stage": [decks.nve(time, 1.0, electric_field=field.tolist())],
    }
    sim = decks.simulation(table)
    before = sim.positions
    sim.step(time)
    per_volt = 1.602176634e-19 / 1.66053907e-27 * 1e-10  # e V/Å over u, in Å/fs²
    expected = np.outer([q / m for q, m in ions.values()], field) * per_volt * time**2 / 2
    assert sim.positions - before == pytest.approx(expected, abs=1e-6)


def test_the_work_on_four_site_water_is_that_on_its_dipoles(tmp_path):
    stage = decks.nvt(100, 2.0, 300, electric_field=[0, 0, 0.2], trajectory_every=100)
    run = decks.run(water("tip4p-2005", stage), tmp_path)
    dipoles = []
    for frame in run.frames():
        o, h1, h2 = frame.unwrapped.reshape(-1, 3, 3).transpose(1, 0, 2)
        bisector = h1 + h2 - 2 * o
        m = o + 0.1546 * bisector / np.linalg.norm(bisector, axis=1, keepdims=True)
        dipoles.append(0.5564 * (h1 + h2 - 2 * m)[:, 2].sum())
    work = FARADAY * 0.2 * (dipoles[-1] - dipoles[0])
    assert work > 1
    assert run.log["field_work"][-1] == pytest.approx(work, abs=0.01)


@pytest.mark.parametrize("bath", ["uniform", "matched"])
def test_the_bath_keeps_the_joule_heat_and_removes_the_noise(bath, liquid_salt, tmp_path):
    def drive(bath, seed):
        stage = decks.nve(1500, bath=bath, electric_field=[0.3, 0, 0], trajectory_every=1500)
        table = decks.salt(stage, batch=8, sampling="independent", cutoff=2.5) | {"seed": seed}
        return decks.run(decks.from_file(table, liquid_salt), tmp_path / f"{bath}{seed}")

    seeds = range(4)  # one run's heat scatters by a quarter
    runs, unbathed = [drive(bath, n) for n in seeds], [drive("none", n).log for n in seeds]
    log, (first, last) = runs[0].log, runs[0].frames()
    work = 0.3 * np.repeat([1, -1], 64) @ (last.unwrapped - first.unwrapped)[:, 0]
    assert log["field_work"][-1] == pytest.approx(work, abs=0.01)
    assert log["target_energy"] - log["total"][0] == pytest.approx(log["field_work"], abs=1e-6)
    # Single rows scatter, since the bath follows the noise in H̃.
    assert abs(np.mean([run.log["total"] - run.log["target_energy"] for run in runs])) < 0.05 * work
    noise = np.mean([u["total"][-1] - u["total"][0] - u["field_work"][-1] for u in unbathed])
    assert noise > 0.2 * work > 0
    assert -np.mean([run.log["bath_work"][-1] for run in runs]) == pytest.approx(noise, rel=0.5)


def test_the_barostat_does_none_of_the_fields_work(tmp_path):
    """Far from the origin, a stretch changes Σ qE·r by much more than the ions' own motion does."""
    stage = decks.nvt(400, 2.0, 1500, kind="npt", pressure=1, electric_field=[0.02, 0, 0])
    table = exactly(melt(stage | {"current_every": 1, "barostat_time": 400}, pairs=108))
    log = decks.run(table, tmp_path).log
    current = np.genfromtxt(tmp_path / "current.csv", delimiter=",", skip_header=1)
    work = FARADAY * 0.02 * trapezoid(current[:, 3] - current[:, 6], current[:, 2])
    assert np.ptp(log["volume"]) > 0.02 * log["volume"][0]
    assert log["field_work"][-1] == pytest.approx(work, rel=0.02)
    assert np.ptp(log["total"] - log["bath_work"] - log["field_work"]) < 0.05 * abs(work)


@pytest.mark.parametrize("thermostat", ["csvr", "nose-hoover", "langevin"])
def test_the_temperature_follows_a_ramp(thermostat, tmp_path):
    stage = decks.nvt(1000, 0.004, 3.0, final_temperature=1.0, thermostat=thermostat)
    stage |= {"thermostat_time": 0.04, "log_every": 10}
    log = decks.run(decks.argon(stage), tmp_path).log
    slope, start = np.polyfit(log["step"][10:] / 1000, log["temperature"][10:], 1)
    assert (start, start + slope) == pytest.approx((3, 1), abs=0.12)


LARGE = {"melt": {"pairs": 500}, "chains": {"count": 60}, "walled": {}}


@pytest.mark.parametrize("name", MODELS)
def test_a_resume_on_other_threads_gives_the_same_bytes(name, tmp_path):
    build, timestep, temperature, field = MODELS[name]

    def table(steps):
        ramp = decks.nvt(10, timestep, 2 * temperature, final_temperature=temperature)
        driven = decks.nve(steps, timestep, electric_field=[field, 0, 0], bath="matched")
        deck = build(ramp, driven, **LARGE.get(name, {"count": 350}))
        deck["stage"][0] = deck["stage"][0] | {"steps": 10}
        return deck | {"output": {"log_every": 10, "trajectory_every": 20}}

    decks.run(table(40), tmp_path / "whole")
    decks.run(table(17), tmp_path / "parts", threads=2)
    assert decks.run(table(40), tmp_path / "parts", 2, resume=True).summary["resumed_from"]
    assert decks.outputs(tmp_path / "parts") == decks.outputs(tmp_path / "whole")


def sort_often(monkeypatch):
    monkeypatch.setattr(dynamic_stage, "_SORTED_FROM", 0)
    monkeypatch.setattr(dynamic_stage, "_SORTING_STRIDE", 7)
    monkeypatch.setattr(exclusions, "_AT_ONCE", 50)


@pytest.mark.parametrize("method", ["rbe", "pme"])
@pytest.mark.parametrize("name", MODELS)
def test_sorting_the_atoms_in_memory_changes_only_rounding(name, method, monkeypatch, tmp_path):
    build, timestep, temperature, field = MODELS[name]

    def table(steps):
        warm = decks.nvt(10, timestep, temperature, thermostat="langevin")
        deck = build(warm, decks.nve(steps, timestep, electric_field=[field, 0, 0]))
        deck["stage"][0] = deck["stage"][0] | {"steps": 10}
        deck["electrostatics"] |= {"method": method}
        return deck | {"precision": "double", "output": {"log_every": 5, "trajectory_every": 10}}

    plain = decks.run(table(20), tmp_path / "plain")
    sort_often(monkeypatch)
    whole = decks.run(table(20), tmp_path / "whole")
    assert whole.log["potential"] == pytest.approx(plain.log["potential"], rel=1e-9)
    last = list(plain.frames())[-1].unwrapped
    assert list(whole.frames())[-1].unwrapped == pytest.approx(last, abs=2e-5)

    simulation = decks.simulation(table(20))
    simulation.step(sum(s["steps"] for s in table(20)["stage"] if s["kind"] != "minimize"))
    assert (np.diff(simulation._engine.context.local_atoms.ids) < 0).any()
    assert simulation.positions == pytest.approx(last, abs=2e-5)

    for steps in (3, 14, 20):
        decks.run(table(steps), tmp_path / "parts", resume=True)
    assert decks.outputs(tmp_path / "parts") == decks.outputs(tmp_path / "whole")


def test_a_blow_up_straight_after_sorting_names_the_atom(monkeypatch, liquid_salt):
    sort_often(monkeypatch)
    simulation = decks.simulation(decks.from_file(decks.salt(decks.nvt(10)), liquid_salt))
    simulation.step(7)
    context = simulation._engine.context
    context.state.velocities[context.local_atoms.ids == 99] = 1e6
    with pytest.raises(essmd.UnstableError, match=r"step 8.*atom 100 \(anion\) moved"):
        simulation.step()


def test_a_ramp_in_a_field_is_restored_midway():
    stage = decks.nvt(120, 4.0, 2000, final_temperature=1000, kind="npt", pressure=1)
    table = melt(stage | {"electric_field": [0.02, 0, 0]})
    whole, resumed = decks.engine(table), decks.engine(table)
    whole.start_next_stage()
    whole.advance(60)
    resumed.restore(deepcopy(whole.snapshot()))
    whole.advance(60)
    resumed.advance(60)
    assert np.array_equal(resumed.context.state.positions, whole.context.state.positions)
    assert resumed.stage.work(resumed.observe()) == whole.stage.work(whole.observe())


def test_a_bond_that_is_pulled_to_its_limit_ends_the_run(tmp_path):
    table = decks.salt(pairs=1, box=20.0, method="ewald")
    ends = {"atoms": ["plus", "minus"], "bonds": "link", "exclude": "1-2", "count": 1}
    table |= {
        "species": {"dumbbell": decks.ION | ends},
        "site": {"plus": {"charge": 1}, "minus": {"charge": -1}},
        "bond": {"link": {"form": "fene", "k": 1, "r0": 1.5, "sigma": 1, "epsilon": 1}},
        "stage": [decks.nvt(2000, 1e-4, thermostat="langevin", electric_field=[0, 0, 3000])],
    }
    with pytest.raises(essmd.UnstableError, match=r"atom 1 .* FENE bond to atom 2.*r0 = 1\.5"):
        decks.run(table, tmp_path)


@pytest.mark.parametrize(("temperature", "intrudes"), [(0.2, False), (30, True)])
def test_atoms_inside_a_tables_first_row_are_reported(temperature, intrudes, tmp_path):
    r = np.linspace(0.8, 1.5, 50)
    np.savetxt(tmp_path / "soft.txt", np.column_stack([r, 40 * (1.5 - r) ** 2]))
    table = {
        "units": "lj",
        "seed": 1,
        "system": {"density": 0.4, "lattice": "fcc"},
        "species": {"A": {"mass": 1, "count": 108}},
        "pair": {"A-A": {"form": "table", "file": tmp_path / "soft.txt"}},
        "stage": [decks.nvt(100, 0.002, temperature)],
    }
    found = decks.run(table, tmp_path / "out").summary["stages"][0]["intrusion"]
    assert ("A-A pair" in found and "starts at 0.8 σ" in found) if intrudes else found is None


def test_the_heating_law_holds_for_a_dense_melts_short_waves():
    """Debye and Hückel's screening alone would give about half the heat."""
    stage, ratios = decks.nve(3000, 4.0, far_steps=2), []
    table = decks.from_file(MELT, Path(decks.__file__).parent / "structures/melt.xyz")
    table |= {"electrostatics": {"batch": 50, "cutoff": 7.0}, "stage": [stage]}
    for seed in range(4):
        engine = decks.engine(table | {"seed": seed})
        engine.start_next_stage()
        engine.advance(3000)
        report, plan = engine.report(), engine.scheme.coulomb
        kt = engine.topology.units.boltzmann * report["mean_temperature"]
        law = HeatingLaw(engine.topology, plan.modes, "paced", 4.0, kt, plan.charges, 2)
        ratios.append(report["heating_per_step"] / law.heating(50))
    assert 0.7 < np.mean(ratios) < 1.4
