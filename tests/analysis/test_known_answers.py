"""Each estimator, on made-up data in a real run's folder. Expected values are worked out in SI."""

import json

import decks
import numpy as np
import pytest
from scipy import constants as si
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import essmd
from essmd.analysis.estimators import correlation
from essmd.analysis.estimators.correlation import autocorrelation
from essmd.analysis.estimators.equilibration import unsettled_samples
from essmd.analysis.estimators.estimates import Blocks, BlockSums, Estimate, pool
from essmd.analysis.estimators.green_kubo import Flux, running_integral
from essmd.analysis.estimators.plateau import Plateau
from essmd.analysis.estimators.residence import Stays, residence_time
from essmd.analysis.estimators.umbrella import Reweighting
from essmd.analysis.observables.electrolytes.shells import _first_minimum
from essmd.analysis.plots import draw_figure
from essmd.analysis.reading import centres, stored_run
from essmd.analysis.result import Axis, Curve, Fit, Result
from essmd.formats.trajectory import Frame
from essmd.output.summary import _atom_order

WATERS, PAIRS, SIDE, TEMPERATURE, SPACING = 60, 20, 40.0, 300.0, 10.0
KT, VOLUME = si.k * TEMPERATURE, (SIDE * si.angstrom) ** 3
KCAL = si.kilo * si.calorie / si.N_A
SHAPE = np.array([[0, 0, 0], [0.8165, 0.57735, 0], [-0.8165, 0.57735, 0]])
SHAPE -= np.average(SHAPE, axis=0, weights=[15.9994, 1.00794, 1.00794])
SPECIES = ("water",) * (3 * WATERS) + ("Mg",) * PAIRS + ("Cl",) * (2 * PAIRS)
ELEMENTS = ("O", "H", "H") * WATERS + SPECIES[3 * WATERS :]


def relaxing(random, shape, time):
    """An Ornstein–Uhlenbeck process of unit variance, whose time constant is in samples."""
    keep = np.exp(-1 / time)
    noise = random.normal(size=(shape[0] + 20 * time, *shape[1:]))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise, axis=0)[20 * time :]


class MadeUp:
    def __init__(self, folder, monkeypatch, stage):
        ion = {"mass": 30, "sigma": 3, "epsilon": 0.1}
        table = decks.water(stage, count=WATERS, method="ewald") | {"system": {"box": SIDE}}
        table["species"] |= {
            "Mg": ion | {"count": PAIRS, "charge": 2},
            "Cl": ion | {"count": 2 * PAIRS, "charge": -1},
        }
        table["output"] = {"trajectory_every": 0}
        self.run, self.stage = decks.run(table, folder), stage["kind"]
        self.random, self._monkeypatch = np.random.default_rng(1), monkeypatch
        # Frames come with their atoms shuffled, and nothing vouches for the tables.
        self._order, summary = self.random.permutation(len(SPECIES)), self.run.summary
        summary["species"][0]["atom_order"] = _atom_order(np.argsort(self._order)[: 3 * WATERS])
        del summary["column_sums"]
        (folder / "summary.json").write_text(json.dumps(summary))
        for checkpoint in folder.glob("*.npz"):
            checkpoint.unlink()

    def write(self, name, columns):
        rows = len(next(iter(columns.values())))
        table = np.column_stack([np.arange(rows) * 5, np.arange(rows) * SPACING, *columns.values()])
        header = ",".join(["stage", "step", "time", *columns])
        form = f"{self.stage},%d" + ",%.10g" * (len(columns) + 1)
        np.savetxt(self.run.folder / name, table, form, header=header, comments="")

    def write_log(self, rows, **columns):
        steady = {name: np.full(rows, c[0]) for name, c in list(self.run.log.items())[3:]}
        self.write("energy.csv", steady | columns)

    def show(self, paths, scales=None, velocities=None):
        """Frames with the molecules' centres there, the waters turned at random, atoms shuffled."""
        order = self._order
        species, elements = (
            tuple(np.array(names)[order].tolist()) for names in (SPECIES, ELEMENTS)
        )
        owners = np.append(np.repeat(range(WATERS), 3), range(WATERS, WATERS + 3 * PAIRS))
        frames = []
        for index, at in enumerate(paths):
            box = np.full(3, SIDE * (1 if scales is None else scales[index]))
            atoms = at[owners] * box / SIDE
            images = np.floor(atoms / box).astype(int)
            turns = Rotation.random(WATERS, self.random).as_matrix()
            atoms[: 3 * WATERS] += (SHAPE @ turns).reshape(-1, 3)
            motion = None if velocities is None else velocities[index][owners][order]
            place = (atoms - images * box)[order], images[order], motion, species, elements
            frames.append(Frame(5 * index, SPACING * index, self.stage, np.diag(box), *place))
        self._monkeypatch.setattr(stored_run, "read_frames", lambda *_, **__: iter(frames))

    def walks(self, frames, diffusion):
        """From a lattice. `diffusion` is each molecule's, in m²/s."""
        width = np.sqrt(2 * diffusion * SPACING * si.femto) / si.angstrom
        steps = self.random.normal(size=(frames, WATERS + 3 * PAIRS, 3)) * np.c_[width]
        return 8.0 * np.indices((5, 5, 5)).reshape(3, -1).T[: steps.shape[1]] + steps.cumsum(axis=0)

    def check(self, what, quantity, expected, unit, precision, species=None, **options):
        found = self.run.analyze(what, **options)
        value, error = found.number(quantity, species)
        assert abs(value - expected) < 3 * error < 3 * precision * expected
        assert set(found["unit"][found["quantity"] == quantity]) == {unit}
        return found


@pytest.fixture
def made_up(tmp_path, monkeypatch, request):
    stage = decks.nvt(0, 2.0, TEMPERATURE) | getattr(request, "param", {})
    return MadeUp(tmp_path, monkeypatch, stage)


DIFFUSION = np.repeat([2e-9, 1e-9, 3e-9], [WATERS, PAIRS, 2 * PAIRS])
NPT = {"kind": "npt", "pressure": 500}


def test_random_walks_give_their_diffusion_and_its_correction(made_up):
    made_up.show(made_up.walks(300, DIFFUSION))
    for species, expected in (("water", 2e-9), ("Mg", 1e-9), ("Cl", 3e-9)):
        found = made_up.check("diffusion", "diffusion", expected, "m²/s", 0.04, species)
    assert "diffusion_corrected" not in found["quantity"] and not found.warnings
    assert "give --viscosity" in found.notes[-1]

    found = made_up.run.analyze("diffusion", viscosity="0.0007 Pa s", fit="0.02ps:50")
    shift = found.number("diffusion_corrected", "Cl")[0] - found.number("diffusion", "Cl")[0]
    assert shift == pytest.approx(2.837297 * KT / (6 * np.pi * 7e-4 * 4e-9), rel=1e-6, abs=0)
    msd = made_up.run.analyze("msd")
    slope = np.polyfit(msd["time"][2:6], msd["Cl"][2:6], 1)[0] * si.angstrom**2 / si.femto
    assert found.number("diffusion", "Cl")[0] == pytest.approx(slope / 6, rel=1e-9, abs=0)


def test_paths_on_disk_give_what_paths_in_memory_do(made_up, monkeypatch):
    made_up.show(made_up.walks(40, DIFFUSION))
    in_memory = made_up.run.analyze("msd")
    monkeypatch.setattr(centres, "_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(correlation, "_NUMBERS_AT_ONCE", 1000)
    for name, column in made_up.run.analyze("msd").items():
        assert column == pytest.approx(in_memory[name])


@pytest.mark.parametrize("made_up", [NPT], indirect=True)
def test_a_breathing_box_moves_nothing_however_far_from_home(made_up):
    still = made_up.walks(20, 0 * DIFFUSION) + 50 * SIDE
    made_up.show(still, scales=made_up.random.uniform(0.98, 1.02, 20))
    msd = made_up.run.analyze("msd")
    assert max(np.abs(msd[name]).max() for name in ("water", "Mg", "Cl")) < 1e-9


def test_ions_that_walk_alone_obey_nernst_einstein_and_pairs_do_not_conduct(made_up):
    paths = made_up.walks(1000, DIFFUSION)
    made_up.show(paths)
    expected = si.e**2 * (4 * PAIRS * 1e-9 + 2 * PAIRS * 3e-9) / (VOLUME * KT)
    made_up.check("conductivity", "conductivity", expected, "S/m", 0.15)
    made_up.check("conductivity", "conductivity_nernst_einstein", expected, "S/m", 0.02)

    paths[:, WATERS + PAIRS :] = np.tile(paths[:, WATERS : WATERS + PAIRS], (1, 2, 1)) + 1
    made_up.show(paths[:50])
    assert abs(made_up.run.analyze("conductivity").number("conductivity")[0]) < 1e-9 * expected


def test_a_current_that_a_resume_began_late_gives_way_to_the_frames(made_up):
    made_up.write_log(200)
    made_up.show(made_up.walks(200, DIFFUSION))
    before = made_up.run.analyze("conductivity", skip=0).number("conductivity")
    names = [f"v{axis}.{species}" for species in ("water", "Mg", "Cl") for axis in "xyz"]
    made_up.write(
        "current.csv", dict(zip(names, made_up.random.normal(size=(9, 200)), strict=True))
    )
    header, *rows = (file := made_up.run.folder / "current.csv").read_text().splitlines(True)
    file.write_text(header + "".join(rows[-20:]))
    for what in ("conductivity", "onsager"):
        found = made_up.run.analyze(what, skip=0)
        assert found.number("conductivity") == pytest.approx(before, rel=1e-3)
        assert "current.csv covers only 190 fs of 1.99 ps." in found.notes


def caged(random, shape):
    """Paths with D = 1, whose slope starts nine times as high and falls for a hundred samples."""
    cages = ((1, 4), (4, 2), (16, 1), (64, 0.7))
    free = np.cumsum(np.sqrt(2) * random.normal(size=shape), axis=0)
    return free + sum(np.sqrt(time * part) * relaxing(random, shape, time) for time, part in cages)


def test_the_ions_diffusion_shows_a_fall_that_the_current_s_noise_hides():
    random, ions, misled = np.random.default_rng(1), 20, []
    for _ in range(25):
        paths = caged(random, (2000, ions, 3))
        msd = correlation.square_displacement(paths.reshape(2000, -1), 500).scaled(1 / (6 * ions))
        flux = Flux(1.0, np.diff(paths.sum(axis=1), axis=0), 1 / (3 * ions), None)
        curves, guide = [running_integral(flux, 500)], Plateau.find([msd], 1.0, None, slope=True)
        both = (Plateau.find(curves, 1.0, None, guide=one).estimate for one in (None, guide))
        misled.append([e.independent >= 10 and abs(e.value - 1) > 2 * e.error for e in both])
    alone, guided = np.mean(misled, axis=0)
    assert guided <= 0.1 and alone > 0.25


def test_caged_ions_conduct_by_their_slow_diffusion_and_an_early_fit_is_doubted(made_up):
    width = np.sqrt(1e-9 * SPACING * si.femto) / si.angstrom
    paths = made_up.walks(1000, 0 * DIFFUSION)
    made_up.show(paths + width * caged(made_up.random, paths.shape))
    plain, parts = (made_up.run.analyze(what) for what in ("conductivity", "onsager"))
    value, error = plain.number("conductivity")
    assert abs(value - si.e**2 * 6 * PAIRS * 1e-9 / (VOLUME * KT)) < 2 * error
    assert parts.number("conductivity") == pytest.approx((value, error), rel=1e-3)
    assert "Choose later ones" in made_up.run.analyze("conductivity", fit="20:40").warnings[0]


@pytest.mark.parametrize("made_up", [{"trajectory_every": 0}], indirect=True)
def test_a_message_names_the_interval_that_holds_in_the_stage(made_up):
    with pytest.raises(essmd.InputError, match=r"Set stage\.nvt\.trajectory_every"):
        made_up.run.analyze("diffusion")


def test_a_plot_shows_the_plateau_and_not_a_far_higher_peak():
    lags = np.arange(200.0)
    fit = Fit(80, 160, Estimate.of(1.0))
    curve = Curve("conductivity", "conductivity", "S/m", 1 + 200 * np.exp(-lags), fit=fit)
    (axes,) = draw_figure([Result(Axis("time", "τ", lags), [curve])]).axes
    assert axes.get_ylim()[0] < 0 and 1 < axes.get_ylim()[1] < 2


def test_a_shell_ends_in_a_deep_gap_whose_floor_still_slopes():
    edges = np.linspace(0, 12, 201)
    r = (edges[1:] + edges[:-1]) / 2
    g = 13 * np.exp(-((r - 2) ** 2) / 0.03) + 0.01 + 0.02 * (r - 3.8) ** 2 * (r > 2)
    cutoff, lack = _first_minimum(g * np.diff(edges**3), edges, 2.5)
    assert 2.8 < cutoff < 3.8 and not lack


def test_a_relaxing_current_gives_its_conductivity(made_up):
    names = [f"v{axis}.{species}" for species in ("water", "Mg", "Cl") for axis in "xyz"]
    sums = 0.01 * relaxing(made_up.random, (30_000, 9), 5)
    made_up.write("current.csv", dict(zip(names, sums.T, strict=True)))
    variance = (4 + 1) * (si.e * 0.01 * si.angstrom / si.femto) ** 2
    expected = variance * 5 * SPACING * si.femto / (VOLUME * KT)
    found = made_up.check("conductivity", "conductivity", expected, "S/m", 0.06)
    assert "output.trajectory_every" in found.notes[-1] and not found.warnings


@pytest.mark.parametrize(("time", "is_too_seldom"), [(5, False), (1, True)])
def test_a_relaxing_stress_gives_its_viscosity(made_up, time, is_too_seldom):
    # In an isotropic liquid the diagonal has twice the variance, besides a share of the pressure's.
    parts = 500 * relaxing(made_up.random, (30_000, 7), time)
    stress = np.hstack([np.sqrt(2) * parts[:, :3] + 3 * parts[:, 6:] + 1e4, parts[:, 3:6]])
    made_up.write(
        "stress.csv", dict(zip(("xx", "yy", "zz", "xy", "xz", "yz"), stress.T, strict=True))
    )
    if is_too_seldom:
        assert "Lower output.stress_every" in made_up.run.analyze("viscosity").warnings[0]
        return
    expected = VOLUME / KT * (500 * si.atm) ** 2 * time * SPACING * si.femto
    found = made_up.check("viscosity", "viscosity", expected / si.milli, "mPa·s", 0.05)
    made_up.show(made_up.walks(20, DIFFUSION))
    own = made_up.run.analyze("diffusion")
    given = made_up.run.analyze("diffusion", viscosity=found["value"][0])
    assert own["value"] == pytest.approx(given["value"], abs=0)
    assert own["error"][3] > given["error"][3]


def test_free_dipoles_give_the_permittivity_of_a_gas_whatever_the_ions_do(made_up):
    made_up.show(made_up.walks(800, np.where(np.arange(len(DIFFUSION)) < WATERS, 0, 1e-6)))
    dipole = 0.8476 * si.e * 0.57735 * si.angstrom
    expected = 1 + WATERS * dipole**2 / (3 * si.epsilon_0 * VOLUME * KT)
    made_up.check("dielectric", "permittivity_solvent", expected, "1", 0.02)


def test_relaxing_velocities_give_an_exponential(made_up):
    velocities = 0.01 * relaxing(made_up.random, (300, len(DIFFUSION), 3), 4)
    made_up.show(made_up.walks(300, 0 * DIFFUSION), velocities=velocities)
    vacf = made_up.run.analyze("vacf")
    expected = 3e-4 * np.exp(-vacf["time"] / (4 * SPACING))
    assert (np.abs(vacf["water"] - expected) < 4 * vacf["error.water"])[:20].all()
    assert vacf["error.water"][:20].max() < 1e-5 and vacf.units["water"] == "Å²/fs²"


def test_a_layer_shows_in_the_profile_along_its_normal(made_up):
    paths = made_up.walks(3, 0 * DIFFUSION)
    paths[:, WATERS:, 1] = 15 - SIDE
    made_up.show(paths)
    profile = made_up.run.analyze("profile", axis="y", bins=4)
    assert profile["y"] == pytest.approx([5, 15, 25, 35])
    assert profile["Mg"] == pytest.approx([0, 4 * PAIRS / SIDE**3, 0, 0])


@pytest.mark.parametrize("made_up", [{}, NPT, {"kind": "nve"}], indirect=True)
def test_the_heat_capacity_follows_the_ensemble(made_up):
    noise, freedom = relaxing(made_up.random, (10_000, 2), 3).T, 6 * WATERS + 9 * PAIRS - 3
    capacity, kt = 1.5 * freedom, KT / KCAL  # in k, and kcal/mol
    if made_up.stage == "nve":
        kinetic = freedom * kt / 2 + noise[0] * kt * np.sqrt(
            freedom / 2 * (1 - freedom / 2 / capacity)
        )
        made_up.write_log(10_000, kinetic=kinetic)
    else:
        volume = SIDE**3 * (1 + 0.05 * noise[1] * (made_up.stage == "npt"))
        work = 500 * si.atm * volume * si.angstrom**3 / KCAL
        made_up.write_log(10_000, total=noise[0] * kt * np.sqrt(capacity) - work, volume=volume)
    made_up.check("thermo", "heat_capacity", capacity * si.k / KCAL, "kcal/(mol·K)", 0.07)
    each = capacity * si.R / (WATERS + 3 * PAIRS)
    made_up.check("thermo", "heat_capacity_per_molecule", each, "J/(mol·K)", 0.07)


def test_ions_that_walk_alone_carry_the_current_by_their_diffusion(made_up):
    made_up.show(made_up.walks(1000, DIFFUSION))
    found = made_up.check("onsager", "transference", 0.4, "1", 0.2, "Mg", reference="box")
    for quantity, unit in (("onsager", si.e**2), ("onsager_molar", si.N_A**-2)):
        value, error = found.number(quantity, "Cl-Cl")
        assert abs(value - unit * 2 * PAIRS * 3e-9 / (VOLUME * KT)) < 3 * error < 0.4 * value
    assert found.number("ionicity")[0] == pytest.approx(1, abs=3 * found.number("ionicity")[1])


def test_each_layer_has_its_own_diffusion(made_up):
    is_high = np.arange(len(DIFFUSION)) % 2
    paths = made_up.walks(200, 1e-9 + 3e-9 * is_high)
    paths[..., 1] = 5 + 20 * is_high - SIDE
    paths[100:, 0, 1] += 20  # this one changes layers, and jumps as it does
    paths[100:, 0, 0] += 15
    made_up.show(paths)
    found = made_up.run.analyze("diffusion", layers=4, axis="y")
    assert found["y"] == pytest.approx([5, 15, 25, 35]) and np.isnan(found["water"][1::2]).all()
    assert found["water"][::2] == pytest.approx([1e-9, 4e-9], rel=0.1, abs=0)
    assert (found["error.water"][::2] < 0.05 * found["water"][::2]).all() and found.plot()


def test_a_shell_ends_between_its_peak_and_the_next(made_up):
    paths = made_up.walks(12, 0 * DIFFUSION) + made_up.random.normal(0, 0.1, (12, 120, 3))
    arms = np.tile([[2.4, 0, 0], [0, 2.4, 0], [0, 0, 4.0]], (PAIRS, 1))
    paths[:, :WATERS] = np.repeat(paths[:, WATERS : WATERS + PAIRS], 3, axis=1) + arms
    made_up.show(paths)
    found = made_up.run.analyze("solvation")
    assert 2.7 < found.number("cutoff", "Mg-water.O")[0] < 3.7
    assert found.number("coordination", "Mg-water.O") == (2, 0) and found.number("free")[0] == 1
    assert any("Mg-Cl has no peak at contact" in warning for warning in found.warnings)


def test_a_ripple_in_a_flat_g_is_not_trusted_as_a_shell(made_up):
    made_up.show(made_up.random.uniform(0, SIDE, (150, 120, 3)))
    found = made_up.run.analyze("solvation", pairs="water-water")
    assert any("is a guess" in warning for warning in found.warnings)


@pytest.mark.parametrize(("absence", "flickers"), [(0, False), (1, True)])
def test_contacts_that_end_at_a_steady_rate_last_its_inverse(absence, flickers):
    random, found = np.random.default_rng(1), []
    for _ in range(12):
        guests = (random.random((200, 30)) < 1 - np.exp(-1 / 8)).cumsum(axis=0)
        stays = Stays(absence)
        for time, row in enumerate(30 * guests + np.arange(30)):
            stays.add(time, row[(time + np.arange(30)) % 9 > 0] if flickers else row)
        estimate = residence_time([stays])[0]
        found.append((estimate.value, estimate.error))
    values, errors = np.array(found).T
    assert values.mean() == pytest.approx(8, rel=0.05)
    assert 0.6 < errors.mean() / values.std() < 2


def test_an_excess_of_normal_pressure_is_a_tension(made_up):
    stress = 100 * relaxing(made_up.random, (5000, 6), 3) + [-299, 1, -299, 0, 0, 0]
    made_up.write(
        "stress.csv", dict(zip(("xx", "yy", "zz", "xy", "xz", "yz"), stress.T, strict=True))
    )
    expected = 300 * si.atm * SIDE * si.angstrom / 2 / si.milli
    made_up.check("tension", "surface_tension", expected, "mN/m", 0.03, axis="y")
    assert "may hold no interface" in made_up.run.analyze("tension").warnings[0]


def test_umbrellas_recover_a_slope_with_honest_errors():
    """Under W = 3x, a window 4(x − c)² has Gaussian samples about c − 3/8."""
    random, centres, found = np.random.default_rng(1), np.array([[0], [0.6], [1.2], [1.8]]), []
    for _ in range(30):
        x = (centres - 3 / 8 + relaxing(random, (600, 4), 3).T / 8**0.5).ravel()
        bins = np.where(np.abs(x + 0.3) < 0.1, 0, np.where(np.abs(x - 1.3) < 0.1, 1, 2))
        unbiased = Reweighting(4 * (x - centres) ** 2, [600] * 4)
        estimate = unbiased.log_histogram(bins, 2, np.array([[1.0, -1.0]]))
        found.append((estimate.value[0], estimate.error[0]))
    values, errors = np.array(found).T
    assert values.mean() == pytest.approx(4.8, abs=3 * errors.mean() / 30**0.5)
    assert 0.7 < errors.mean() / values.std() < 1.5


def test_a_slow_start_is_left_out_unless_the_user_chooses(made_up):
    potential = 30 * np.exp(-np.arange(1000) / 60) + made_up.random.normal(size=1000)
    made_up.write_log(1000, potential=potential)
    found = made_up.run.analyze("thermo")
    value, error = found.number("potential")
    assert abs(value) < 3 * error < 0.5 and "had not settled" in found.notes[0]
    assert "too short for potential" in made_up.run.analyze("thermo", skip=0).warnings[0]
    found = made_up.run.analyze("thermo", skip="7 ps")
    assert not found.warnings and "had not settled" not in found.notes[0]
    assert found.number("potential")[0] == pytest.approx(potential[700:].mean())
    assert len(made_up.run.analyze("thermo", curve=True)["time"]) == 1000


def test_a_settled_series_is_seldom_cut():
    random = np.random.default_rng(1)
    for samples, time in ((20, 1), (100, 1), (100, 10), (1000, 30)):
        cuts = [unsettled_samples(one) for one in relaxing(random, (samples, 200), time).T]
        assert np.count_nonzero(cuts) <= 8


def test_uneven_rows_are_refused(made_up):
    made_up.write("stress.csv", dict.fromkeys(("xx", "yy", "zz", "xy", "xz", "yz"), np.ones(20)))
    path = made_up.run.folder / "stress.csv"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:4] + lines[5:]))
    with pytest.raises(essmd.InputError, match=r"unevenly spaced, up to the time 40 fs.*--skip"):
        made_up.run.analyze("viscosity")


@pytest.mark.parametrize(("times", "lags"), [(3, 3), (64, 10), (65, 65), (500, 9), (500, 500)])
def test_blocks_of_origins_add_up_to_the_plain_autocorrelation(times, lags):
    x = np.random.default_rng(1).normal(size=(times, 2))
    plain = [(x[lag:] * x[: times - lag]).sum(axis=1).mean() for lag in range(lags)]
    assert autocorrelation(x, lags).estimate().value == pytest.approx(plain)


def test_streamed_blocks_keep_the_mean_and_the_error():
    series, sums = np.random.default_rng(1).normal(size=(1001, 200)), BlockSums()
    for sample in series:
        sums.add(sample)
    found = sums.blocks().estimate()
    assert found.value == pytest.approx(series.mean(axis=0))
    assert found.error.mean() == pytest.approx(1001**-0.5, rel=0.12)


def test_a_pool_weighs_by_length_and_shows_a_disagreement():
    def replica(value, weight):
        return Estimate(np.array(value), np.array(0.1), np.array(50.0), weight)

    assert pool([replica(1.0, 3), replica(2.0, 1)]).value == 1.25
    assert pool([replica(1.0, 1)] * 4).error == pytest.approx(0.05)
    assert pool([replica(1.0, 1), replica(2.0, 1)]).error == pytest.approx(0.5)


def test_plateaus_chosen_from_the_data_cover_the_truth_two_times_in_three():
    random, covered = np.random.default_rng(1), []
    for _ in range(200):
        products = autocorrelation(relaxing(random, (4000, 3), 5), 500).values
        integral = np.cumsum(products, axis=1) - products[:, :1] / 2
        found = Plateau.find([Blocks(integral / 3, 4000)], 1.0, None).estimate
        covered.append(abs(found.value - 5) < found.error)
    assert 0.58 < np.mean(covered) < 0.78


def rattling(random, samples):
    """The running integral of a flux like that of ions in water. Most of it is the velocity of a
    caged motion, whose integral peaks near 32 at lag 12 and returns to 0. The rest gives 10."""
    free = relaxing(random, (samples, 3), 5) * np.sqrt(2)
    position = lfilter([0.2], [1, -0.8], relaxing(random, (samples + 101, 3), 40), axis=0)[100:]
    products = autocorrelation(free + 42 * np.diff(position, axis=0), samples // 4).values
    return Blocks((np.cumsum(products, axis=1) - products[:, :1] / 2) / 3, samples)


@pytest.mark.parametrize("samples", [500, 1000, 2000])
def test_the_top_of_a_hump_is_not_trusted_as_the_plateau(samples):
    random = np.random.default_rng(1)
    found = [Plateau.find([rattling(random, samples)], 1.0, None).estimate for _ in range(40)]
    misled = [one.independent >= 10 and abs(one.value - 10) > 3 * one.error for one in found]
    assert np.mean(misled) <= 0.1


def test_a_long_run_finds_the_plateau_beyond_a_hump():
    curve = rattling(np.random.default_rng(1), 20_000)
    plateau = Plateau.find([curve], 1.0, None)
    assert curve.values.mean(axis=0)[:40].max() > 30
    assert not plateau.doubt
    assert plateau.estimate.value == pytest.approx(10, abs=3 * plateau.estimate.error)
    assert plateau.estimate.error < 4
