"""Each study on a small real run, against something independent of it."""

import itertools
import json
import sys

import decks
import MDAnalysis
import molecules
import numpy as np
import pytest
import slits
from MDAnalysis.lib.distances import distance_array
from scipy import constants as si
from scipy.sparse.csgraph import connected_components
from scipy.special import erfc

import essmd
from essmd.analysis.report.reported_run import ReportedRun
from essmd.analysis.report.studies import STUDIES, sweep_charts

TILTED = [[5.6, 0, 0], [1.4, 5.6, 0], [-1.0, 1.6, 5.6]]
ALL = {"skip": 0}


@pytest.fixture(scope="module")
def mixture(tmp_path_factory):
    """Ions alike but for their sign, in a solvent of dimers, in a tilted cell."""
    table = decks.salt(decks.MINIMIZE, decks.nvt(100), decks.nvt(1500, 0.01, name="run"), pairs=10)
    table["system"] = {"cell": TILTED}
    table["electrostatics"] |= {"method": "ewald", "tolerance": 1e-2}
    dimer = {"atoms": ["head", "tail"], "bonds": "link", "exclude": "1-2", "count": 20}
    table["species"]["dimer"] = decks.ION | dimer
    table["site"] = {"head": {"mass": 3, "element": "O"}, "tail": {"element": "C"}}
    for site in table["site"].values():
        site["charge"] = 0
    table["bond"] = {"link": {"k": 50, "r0": 0.8}}
    table["output"] = {"trajectory_every": 20, "current_every": 3, "trajectory_format": "dcd"}
    return decks.run(table, tmp_path_factory.mktemp("mixture"))


def frames_of(run):
    last = run.summary["stages"][-1]["name"]
    return [frame for frame in run.frames() if frame.stage == last]


@pytest.mark.parametrize("reference", ["mass", "dimer", "box"])
def test_onsager_coefficients_sum_to_the_conductivity(mixture, reference):
    found = mixture.analyze("onsager", reference=reference)
    plain = mixture.analyze("conductivity")
    like = sum(found.number("onsager", f"{ion}-{ion}")[0] for ion in ("cation", "anion"))
    total = like + 2 * found.number("onsager", "cation-anion")[0]
    assert total == pytest.approx(plain.number("conductivity")[0], rel=1e-9)
    assert found.number("ionicity")[0] == pytest.approx(plain["value"][0] / plain["value"][1])
    (share, error), other = (found.number("transference", ion) for ion in ("cation", "anion"))
    assert abs(share - 0.5) < 3 * error < 0.5 and share + other[0] == pytest.approx(1)


def test_no_mass_flows_in_the_frame_of_the_mass(mixture):
    found = mixture.analyze("onsager")
    row = [found.number("onsager_molar", f"cation-{b}")[0] for b in ("cation", "anion", "dimer")]
    assert abs(np.dot(row, [1, 1, 4])) < 1e-6 * row[0]


def test_frames_give_einsteins_form_of_the_same_coefficients(mixture):
    """The slope of ⟨ΔR_i·ΔR_j⟩/(6V kT) between two lags is the integral there."""
    found = mixture.analyze("onsager", atoms="dimer.head", reference="dimer", fit=(0.2, 0.4), **ALL)
    x = np.array([frame.unwrapped for frame in frames_of(mixture)])
    solvent = x[:, 20::2].mean(axis=1)
    steps = [
        np.diff(x[:, s].sum(axis=1) - 10 * solvent, axis=0) for s in (np.s_[:10], np.s_[10:20])
    ]
    c = [
        np.mean([(a[n:] * b[: len(b) - n]).sum(axis=1).mean() for a, b in (steps, steps[::-1])])
        for n in range(3)
    ]
    expected = -(c[0] / 2 + 0.75 * c[1] + 0.25 * c[2]) / 0.2 / (3 * 5.6**3)
    assert found.number("onsager", "cation-anion")[0] == pytest.approx(expected, rel=1e-6)


def test_under_langevin_the_box_is_said_to_be_the_frame_of_the_mass(tmp_path):
    table = decks.salt(decks.nvt(6, thermostat="langevin"), pairs=2, method="ewald", tolerance=0.01)
    table["species"]["anion"]["mass"], table["output"] = 3, {"current_every": 1}
    found = decks.run(table, tmp_path).analyze("onsager", reference="box", **ALL)
    assert found.number("transference", "cation")[0] == pytest.approx(3 / 4, abs=1e-4)
    assert any("not of an implicit solvent" in note for note in found.notes)


def test_solvation_and_centres_agree_with_mdanalysis(mixture):
    pairs = "cation-dimer:O,cation-dimer.*,cation-anion,dimer-dimer"
    found = mixture.analyze("solvation", pairs=pairs, cutoff="1.4,1.4,1.25,1.8", **ALL)
    frames, rows = frames_of(mixture), []
    universe = MDAnalysis.Universe.empty(
        60, 40, atom_resindex=[*range(20), *np.arange(40, 80) // 2], trajectory=True
    )
    universe.add_TopologyAttr("masses", [1] * 20 + [3, 1] * 20)
    box = MDAnalysis.lib.mdamath.triclinic_box(*TILTED)
    for frame in frames:
        universe.atoms.positions = x = frame.positions
        centres = universe.atoms[20:].center_of_mass(compound="residues")
        near = distance_array(x[:10], x[20:], box) < 1.4
        touch = distance_array(x[:10], x[10:20], box) < 1.25
        labels = connected_components(np.pad(touch, ((0, 10), (10, 0))), directed=False)[1]
        sizes = np.bincount(labels)[labels]
        counts = near[:, ::2], near, near[:, ::2] | near[:, 1::2], touch
        rows.append(
            [
                *(one.sum() / 10 for one in counts),
                (distance_array(centres, centres, box) < 1.8).sum() / 20 - 1,
                *(np.mean(one) for one in (sizes == 1, sizes[:10] == 2, sizes[10:] > 2)),
            ]
        )
    ours = [
        *(("coordination", f"cation-dimer{name}") for name in (":O", ".*")),
        *(("coordination_molecules", "cation-dimer.*"), ("coordination", "cation-anion")),
        *(("coordination", "dimer-dimer"), ("free", ""), ("paired", "cation")),
        ("clustered", "anion"),
    ]
    expected = np.mean(rows, axis=0)
    assert expected.all()
    assert [found.number(*one)[0] for one in ours] == pytest.approx(expected, abs=1e-3)
    curve = mixture.analyze("solvation", pairs="cation-anion", cutoff=1.25, curve=True, **ALL)
    assert curve["coordination.cation-anion"] == pytest.approx(np.array(rows)[:, 3])
    # The coordination at a bin's middle is the mean of those at its edges.
    within = mixture.analyze("rdf", centres=True, reach=1.8, bins=1, **ALL)
    assert 2 * within["coordination.dimer-dimer"] == pytest.approx(expected[4], abs=1e-3)


def test_an_atom_is_no_neighbour_of_itself_in_groups_that_overlap(mixture):
    found = mixture.analyze("rdf", pairs="cation[1-4]-cation,cation[5-10]-cation,cation-cation")
    parts = 0.4 * found["cation[1-4]-cation"] + 0.6 * found["cation[5-10]-cation"]
    assert parts == pytest.approx(found["cation-cation"]) and parts[0] == 0


def test_structure_factors_agree_with_the_plain_sums(mixture):
    found = mixture.analyze("structure-factor", centres=True, k_max=7, bins=7, stride=20, **ALL)
    k = (
        np.array(list(itertools.product(range(-8, 9), repeat=3)))
        @ np.linalg.inv(TILTED).T
        * 2
        * np.pi
    )
    size = np.linalg.norm(k, axis=1)
    k, bins = k[(size > 0) & (size <= 7)], size[(size > 0) & (size <= 7)].astype(int)
    rows = []
    for x in (frame.positions for frame in frames_of(mixture)[::20]):
        sets = x[:10], x[10:20], 0.75 * x[20::2] + 0.25 * x[21::2]
        a, b, c = (np.exp(-1j * k @ one.T).sum(axis=1) for one in sets)
        rows.append(
            [(a * c.conj()).real / 200**0.5, abs(a + b + c) ** 2 / 40, abs(a - b) ** 2 / 20]
        )
    every = np.linalg.norm(k, axis=1), *np.mean(rows, axis=0)
    for name, values in zip(("k", "cation-dimer", "number", "charge"), every, strict=True):
        expected = [values[bins == n].mean() for n in np.unique(bins)]
        assert found[name] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("what", "options", "message"),
    [
        ("rdf", {"atoms": "dimer.N"}, "'dimer.N' picks nothing.*dimer.head.*centres of dimer"),
        ("rdf", {"pairs": "cation[11]-anion"}, "no pair"),
        ("rdf", {"pairs": "cation-anion", "centres": True}, "SPECIES.com"),
        ("solvation", {"pairs": "cation-anion", "atoms": "dimer"}, "cannot go with --atoms"),
        ("onsager", {"reference": "water"}, "mass, box or one of cation, anion, dimer"),
        ("onsager", {"atoms": "cation anion"}, "one free species"),
        ("solvation", {"cutoff": (1, 2)}, "one for each of"),
        ("solvation", {"cutoff": 3}, "at most half"),
        ("structure-factor", {"k_max": 1e9}, "at most"),
        ("structure-factor", {"k_max": 0.1}, "no wave"),
        ("tension", {}, "output.stress_every"),
        ("capacitance", {}, "has 0 .electrode."),
        ("pmf", {}, "has no .restraint."),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_fix(mixture, what, options, message):
    with pytest.raises(essmd.InputError, match=message):
        mixture.analyze(what, **options)


def test_a_massless_sites_charge_counts_where_it_sits(tmp_path):
    """Five-site water's lone pairs lie out of its plane, where no share of its atoms can be."""
    table = molecules.five_site_water(decks.nvt(4, 0.5, 300)) | {"output": {"trajectory_every": 4}}
    run = decks.run(table, tmp_path)
    site = next(iter(table["species"].values()))["massless"][0]["parameters"]
    z, densities, voltages = (np.arange(70) + 0.5) / 5, [], []
    for frame in run.frames():
        o, h1, h2 = frame.positions.reshape(-1, 3, 3).transpose(1, 0, 2)
        a, b = h1 - o, h2 - o
        pairs = [
            o + site[0] * a + site[1] * b + side * site[2] * np.cross(a, b) for side in (1, -1)
        ]
        at, q = np.vstack([h1, h2, *pairs])[:, 2] % 14, np.repeat([0.241, -0.241], 2 * len(o))
        densities.append(np.histogram(at, 70, (0, 14), weights=q)[0] / (14 * 14 * 0.2))
        apart = np.abs(np.append(0, z)[:, None] - at) / 14  # a periodic sheet's Green's function
        voltages.append((apart**2 - apart) / 2 @ q * si.e / (si.epsilon_0 * 14 * si.angstrom))
    found, voltage = run.analyze("potential", bins=70, **ALL), np.mean(voltages, axis=0)
    assert found["charge_density"] == pytest.approx(np.mean(densities, axis=0), abs=1e-9)
    assert found["voltage"] == pytest.approx(voltage[1:] - voltage[0], abs=1e-6)
    assert found.units["voltage"] == "V" and found.units["field"] == "V/Å"
    profile = run.analyze("profile", bins=70, **ALL)
    assert 0.241 * (profile["m.H"] - profile["m.L"]) == pytest.approx(found["charge_density"])


def test_four_site_waters_oxygen_has_no_charge(tmp_path):
    table = decks.water(decks.nvt(0, 1, 300), count=64) | {"output": {"trajectory_every": 1}}
    table["species"]["water"]["model"] = "tip4p-2005"
    run = decks.run(table, tmp_path)
    profile, found = (run.analyze(what, bins=90) for what in ("profile", "potential"))
    expected = 0.5564 * (profile["water.H"] - 2 * profile["water.M"])
    assert found["charge_density"] == pytest.approx(expected)
    assert not run.analyze("potential", atoms="water.O")["voltage"].any()
    near = run.analyze("rdf", pairs="water.O-water.M", reach=0.2, bins=20)
    assert near["r"][near["water.O-water.M"] > 0] == pytest.approx([0.155])  # 0.1546 Å


@pytest.fixture(scope="module")
def capacitors(tmp_path_factory):
    """Ions on springs, at two voltages. They respond linearly, and forget within a few steps."""

    def run(voltage):
        stage = decks.nvt(600, 0.15, thermostat="langevin", thermostat_time=0.25)
        table = slits.capacitor(
            stage, low={"voltage": 0}, top={"voltage": voltage}, pairs=1, side=4
        )
        for ion, xy, q in (("cation", 1, 3), ("anion", 3, -3)):
            table["species"][ion] = decks.ION | {"count": 1, "charge": q, "positions": [xy, xy, 5]}
        table["electrostatics"] |= {"tolerance": 1e-3, "bjerrum_length": 0.5}
        table["restraint"] = {"home": {"kind": "position", "atoms": "cation anion", "k": 4}}
        table["output"] = {"log_every": 4, "trajectory_every": 60}
        return decks.run(table | {"seed": 10 + voltage}, tmp_path_factory.mktemp("capacitor"))

    return run(-5), run(5)


def test_the_capacitance_from_the_slope_is_that_from_the_fluctuations(capacitors):
    found = capacitors[0].analyze("capacitance", capacitors[1:])
    (slope, error), (value, other) = (found.number(q) for q in ("capacitance_slope", "capacitance"))
    empty = found.number("capacitance_empty")[0]
    assert abs(slope - value) < 3 * np.hypot(error, other) < 0.5 * (value - empty)
    # An ion that moves by dz draws q dz/6 from one electrode to the other, against its spring.
    assert slope - empty == pytest.approx(2 * (3 / 6) ** 2 / (2 * 4) / 16, rel=0.2)
    integral = capacitors[1].analyze("capacitance").number("capacitance_integral")
    assert integral[0] == pytest.approx(slope, abs=3 * integral[1])


def test_the_field_obeys_gausss_law(capacitors):
    run = capacitors[1]
    found, (_, log) = run.analyze("potential", bins=110, **ALL), decks.last_stage(run)
    z, field = found["z"], found["field"]
    density = log["charge.low"][log["step"] % 60 == 0].mean() / 16
    assert field[(z > 2.1) & (z < 3)] == pytest.approx(4 * np.pi * 0.5 * density)
    assert np.abs(field[(z < 1.9) | (z > 8.1)]).max() < 1e-9
    # An atom's potential is off its plane's mean by the lattice's Madelung sum, less its own part.
    lattice = 3.90026 - 2.5 * (2 / np.pi) ** 0.5 + 4 * erfc(2.5 / 2**0.5)
    assert found["voltage"][-1] == pytest.approx(5 - 2 * 0.5 * density * lattice, rel=0.005)


@pytest.mark.parametrize("held", [{"voltage": 0.7}, {"charge": 0.3}])
def test_an_empty_cells_capacitance_is_its_charge_over_its_voltage(tmp_path, held):
    low = {key: -value for key, value in held.items()}
    table = slits.capacitor(decks.nvt(2), low=low, top=held, pairs=0)
    table["species"]["Ar"] = decks.ION | {"count": 2, "charge": 0, "region": ["*", "*", [4, 6]]}
    found = decks.run(table, tmp_path).analyze("capacitance")
    expected = found.number("capacitance_integral")[0]
    assert found.number("capacitance")[0] == pytest.approx(expected, rel=1e-6)
    assert expected == pytest.approx(1 / (4 * np.pi * 2 * 6), rel=0.06)


def pair_potential(r):
    return np.where(r < 2 ** (1 / 6), 4 * (r**-12 - r**-6) + 1, 0) - 2 / r


def window(folder, target, rows=2000):
    """A restrained pair of ions, whose log is drawn from its exact distribution."""
    spring = {"kind": "distance", "atoms": "cation", "origin": "anion", "k": 8, "target": target}
    table = decks.salt(decks.nvt(0), pairs=1, method="ewald", tolerance=1e-2)
    run = decks.run(table | {"restraint": {"r": spring}}, folder)
    r = np.linspace(0.8, 5, 5000)
    p = r**2 * np.exp(-pair_potential(r) - 8 * (r - target) ** 2)
    log = {name: np.full(rows, column[0]) for name, column in list(run.log.items())[1:]}
    log |= dict.fromkeys(("step", "time"), np.arange(rows))
    log["restraint.r"] = np.random.default_rng(int(10 * target)).choice(r, rows, p=p / p.sum())
    form, header = "nvt,%d" + ",%.10g" * (len(log) - 1), ",".join(["stage", *log])
    np.savetxt(
        folder / "energy.csv", np.transpose([*log.values()]), form, header=header, comments=""
    )
    del run.summary["column_sums"]
    (folder / "summary.json").write_text(json.dumps(run.summary))
    for checkpoint in folder.glob("*.npz"):
        checkpoint.unlink()
    return run


def test_the_mean_force_between_two_ions_is_their_pair_potential(tmp_path):
    """For two ions alone, −kT ln g(r) is just that."""
    *windows, far = (window(tmp_path / str(r), r) for r in (1.0, 1.5, 2.0, 4.4))
    found = windows[0].analyze("pmf", windows[1:], bins=25, **ALL)
    r, exact = found["r"], pair_potential(found["r"])
    exact -= exact[r >= r[-1] - 2.5 * (r[1] - r[0])].mean()
    assert (np.abs(found["pmf"] - exact) < 3.5 * found["error.pmf"]).all()
    assert np.median(found["error.pmf"]) < 0.15 and not found.warnings and "jax" not in sys.modules
    assert np.abs((found["force"] + np.gradient(exact, r)) / found["error.force"]).max() < 3.5
    with pytest.raises(essmd.InputError, match=r"No window has restraint\.r between 2"):
        windows[0].analyze("pmf", [*windows[1:], far])
    with pytest.raises(essmd.InputError, match="clones"):
        windows[0].analyze("pmf", windows[:2])
    ((topic, chart),) = sweep_charts([ReportedRun(run.folder) for run in windows])
    assert topic.title == "Potential of mean force" and chart.lines[0].y.min() < -0.7


def test_the_report_has_the_studies_that_apply(mixture, capacitors):
    def captions(run):
        reported = ReportedRun(run.folder)
        return {topic.title: chart.caption for topic in STUDIES if (chart := topic.chart(reported))}

    bulk, slit = captions(mixture), captions(capacitors[0])
    assert list(bulk) == ["Structure factor", "Solvation", "Onsager coefficients"]
    assert "transference of cation = " in bulk["Onsager coefficients"]
    assert {"Layers", "Voltage"} <= set(slit) and "capacitance_empty = " in slit["Capacitance"]
