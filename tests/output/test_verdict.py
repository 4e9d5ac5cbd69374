import decks
import numpy as np
import pytest


def warnings_of(table, folder):
    summary = decks.run(table, folder).summary
    assert (summary["verdict"] == "ok") == (not summary["warnings"])
    return " ".join(summary["warnings"])


@pytest.mark.parametrize("steps", [0, 1, 3, 30, 260, 1500])
@pytest.mark.parametrize("method", ["rbe", "ewald"])
def test_a_sound_run_is_ok_however_short(liquid_water, liquid_salt, tmp_path, steps, method):
    water = decks.water(decks.nvt(steps, 2.0, 298), decks.nve(steps, 2.0), method=method)
    assert not warnings_of(decks.from_file(water, liquid_water), tmp_path / "water")
    salt = decks.salt(decks.nvt(steps), decks.nve(steps), method=method)
    assert not warnings_of(decks.from_file(salt, liquid_salt), tmp_path / "salt")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pairs", [1, 2, 8, 30])
def test_a_sound_run_is_ok_however_small(tmp_path, pairs, seed):
    table = decks.salt(decks.MINIMIZE, decks.nvt(1000), decks.nve(2000), pairs=pairs, box=6.0)
    assert not warnings_of(table | {"seed": seed}, tmp_path)


def test_the_papers_scheme_with_a_small_batch_is_flagged(liquid_water, tmp_path):
    table = decks.water(decks.nve(3000, 1.0), batch=3, alpha=0.297, sampling="independent")
    said = warnings_of(
        decks.from_file(table, liquid_water) | {"output": {"log_every": 0}}, tmp_path
    )
    for part in ("above H0", "hides that", "water.rotation is at", "raise electrostatics.batch"):
        assert part in said


def test_the_bath_does_not_hide_a_long_time_step(liquid_salt, tmp_path):
    table = decks.salt(decks.nve(12_000, 0.025, bath="uniform"), method="ewald")
    said = warnings_of(decks.from_file(table, liquid_salt), tmp_path)
    assert "The bath hides that" in said and "lower stage.nve.timestep" in said


def test_nve_straight_from_a_minimum_settles_cold(tmp_path):
    table = decks.water({"kind": "minimize"}, decks.nve(500, 1.0, temperature=300))
    said = warnings_of(table, tmp_path)
    assert "far from the 300 K" in said and '"nvt"' in said


def restarted(liquid_salt, tmp_path, change):
    start = decks.simulation(decks.from_file(decks.salt(), liquid_salt))
    names = ["cation"] * 64 + ["anion"] * 64
    velocities = change(start.velocities)
    return decks.write_xyz(tmp_path / "start.xyz", names, start.positions, 10.0, velocities)


def test_a_drifting_system_is_flagged(liquid_salt, tmp_path):
    path = restarted(liquid_salt, tmp_path, lambda velocities: velocities + 0.5)
    said = warnings_of(decks.from_file(decks.salt(decks.nve(50)), path), tmp_path / "out")
    assert "momentum is not zero" in said


def test_species_that_never_share_their_energy_are_flagged(tmp_path):
    random = np.random.default_rng(1)
    velocities = random.normal(size=(1000, 3)) * np.repeat([2.0, 0.5], 500)[:, None]
    names, positions = ["hot"] * 500 + ["cold"] * 500, random.random((1000, 3)) * 50
    path = decks.write_xyz(tmp_path / "gas.xyz", names, positions, 50.0, velocities)
    table = {"units": "lj", "system": {"file": path}, "stage": [decks.nve(1000)]}
    said = warnings_of(
        table | {"species": {"hot": {"mass": 1}, "cold": {"mass": 1}}}, tmp_path / "o"
    )
    assert "hot is at" in said and "not come to equilibrium" in said


def test_a_bath_at_its_limit_is_flagged(tmp_path):
    stages = decks.MINIMIZE, decks.nve(400, temperature=1.0, bath_steps=1)
    table = decks.salt(*stages, pairs=20, box=7.0, batch=1, sampling="independent", cutoff=2.0)
    table["stage"][1]["timestep"] = 1e-4
    assert "ξ was at its limit" in warnings_of(table, tmp_path)


@pytest.mark.parametrize(("timestep", "is_flagged"), [(4.0, False), (6.0, True)])
def test_batches_do_not_hide_a_long_step_in_water(liquid_water, timestep, is_flagged, tmp_path):
    table = decks.water(decks.nve(500, timestep), method="rbe")
    said = warnings_of(decks.from_file(table, liquid_water), tmp_path)
    assert bool(said) == is_flagged == ("Lower stage.nve.timestep to 3" in said)


def test_the_kick_energy_is_that_of_a_harmonic_bond(tmp_path):
    """k = (ωΔt)² U/8 for each atom of a dimer, and ⟨U²⟩/⟨U⟩ = 3kT/2."""
    table = {
        "units": "lj",
        "seed": 1,
        "system": {"box": 30},
        "species": {"d": {"count": 200, "repeat": 2, "bonds": "b", "exclude": "1-2", "mass": 1}},
        "bond": {"b": {"k": 400, "r0": 1}},  # ω = 40
        "stage": [decks.nvt(3000, 0.01, thermostat="langevin", thermostat_time=0.2)],
    }
    (report,) = decks.run(table, tmp_path).summary["stages"]
    assert report["kick_energy"] == pytest.approx(3 / 16 * 0.4**2, rel=0.15)
    assert report["fastest_motion"] == "vibration"


def test_a_slip_in_the_input_counts_until_a_resume_mends_it(liquid_water, tmp_path):
    def brief(duration):
        stage = {"kind": "nve", "timestep": 2.0, "duration": duration}
        return decks.from_file(decks.water(stage), liquid_water)

    assert 'write "20 ps"' in warnings_of(brief(20), tmp_path)
    assert decks.run(brief("40 fs"), tmp_path, resume=True).summary["verdict"] == "ok"


def test_a_close_contact_that_does_no_harm_does_not_count(tmp_path):
    path = decks.write_xyz(tmp_path / "two.xyz", ["Ar"] * 2, [[1, 1, 1], [1.8, 1, 1]], 6.0)
    table = decks.from_file(decks.argon(decks.nve(200, 0.0005)), path)
    summary = decks.run(table, tmp_path / "out").summary
    assert "Close contact" in summary["input_warnings"][0] and summary["verdict"] == "ok"


@pytest.mark.parametrize("method", ["rbe", "pme"])
@pytest.mark.parametrize("box", [4.4, 8.0])
def test_a_perfect_crystal_at_rest_is_ok(method, box, tmp_path):
    table = decks.salt(decks.nve(1000, 0.004), pairs=32, method=method)
    assert not warnings_of(table | {"system": {"box": box, "lattice": "rocksalt"}}, tmp_path)


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_long_step_is_flagged_in_a_short_stage_whatever_its_luck(tmp_path, seed):
    table = decks.argon(decks.nvt(500, 0.02), count=500) | {"lennard_jones": {"cutoff": "wca"}}
    said = warnings_of(table | {"seed": seed, "system": {"density": 0.8}}, tmp_path)
    assert "the time step is too long for these forces" in said
