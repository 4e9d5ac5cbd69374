"""`essmd convert` on a GROMACS set-up, and the runs that follow."""

import shutil

import decks
import numpy as np
import pytest

import essmd
from essmd.build import build_system

EM = "integrator = steep\nnsteps = 3\nemtol = 418.4\n"
NVT = "nsteps = 20\ntcoupl = v-rescale\ntc-grps = System\ntau-t = 0.1\nref-t = 300\n"
NPT = NVT + "pcoupl = C-rescale\nref-p = 1.01325\ncompressibility = 4.5e-5\n"
ANNEALED = (
    NVT + "annealing-npoints = 3\nannealing-time = 0 0.004 0.012\nannealing-temp = 0 400 300\n"
)


def test_gromacs_s_own_defaults(convert):
    deck = convert(md="nsteps = 5").deck
    (stage,), short = deck.stages, deck.lennard_jones
    assert (stage.name, stage.kind, stage.timestep) == ("md", "nve", 1)
    assert (deck.output.log_every, deck.output.trajectory_every) == (1000, 0)
    assert (short.cutoff, short.shift, short.tail) == (10, True, False)
    assert deck.system.constraints == "none"
    assert list(deck.species) == ["2-amide", "SOL", "BEADS", "SITES", "Na+", "HOH", "Cl-"]


def test_a_stage_for_each_mdp(convert, zoo):
    heat = NVT.replace("v-rescale", "Nose-Hoover") + "gen_vel = yes\ngen-seed = 7\n"
    heat += "electric-field-z = 0.5 0 0 0\nenergygrps = SOL\nnstlist = 10\nns_type = grid\n"
    done = convert(em=EM + "rvdw = 0.9", heat=heat, npt=NPT.replace("C-rescale", "berendsen"))
    em, nvt, npt = done.deck.stages
    assert (em.kind, em.steps, em.force_tolerance) == ("minimize", 3, pytest.approx(10))
    assert (nvt.thermostat, nvt.thermostat_time) == ("nose-hoover", pytest.approx(15.92))
    assert (nvt.velocities, nvt.electric_field, done.deck.seed) == ("draw", (0, 0, 0.05), 7)
    assert (npt.pressure, npt.barostat_time, npt.velocities) == (pytest.approx(1), 5000, "keep")
    text = (zoo / "deck.toml").read_text()
    for note in ("em.mdp, line 4: rvdw = 0.9 differs", "line 6: pcoupl = berendsen is replaced"):
        assert note in done.said
        assert note in text
    assert "Only observing: energygrps" in text
    assert "numerics: nstlist." in text


@pytest.mark.parametrize(
    ("softness", "axes"), [("4e-5 4e-5", "semi-isotropic"), ("4e-5 0", "lateral"), ("0 4e-5", "z")]
)
def test_a_semiisotropic_barostat_holds_what_has_no_compressibility(convert, softness, axes):
    barostat = "pcoupl = C-rescale\npcoupltype = semiisotropic\nref-p = 1 1\n"
    (stage,) = convert(md=f"{NVT}{barostat}compressibility = {softness}\n").deck.stages
    assert stage.barostat_axes == axes


@pytest.mark.parametrize(
    ("kind", "legs"),
    [
        ("single", [(4, 1, 400), (8, 400, 300), (8, 300, None)]),
        ("periodic", [(4, 1, 400), (8, 400, 300), (4, 1, 400), (4, 400, 350)]),
    ],
)
def test_annealing_becomes_ramps(kind, legs, convert):
    stages = convert(md=f"{ANNEALED}annealing = {kind}").deck.stages
    assert [(one.steps, one.temperature, one.final_temperature) for one in stages] == legs


def test_groups_become_species(convert, zoo):
    (zoo / "a.ndx").write_text("[ Ions ]\n147 148 167 168\n[ half ]\n147\n")
    frozen = "freezedim = Y Y Y\nfreezegrps = "
    md = NVT.replace("System", "rest ions").replace("0.1", "0.1 -1").replace("300", "300 0")
    deck = convert("a.ndx", md=f"{md}{frozen}ions\nxtc-grps = Water").deck
    assert [name for name, one in deck.species.items() if one.fixed] == ["Na+", "Cl-"]
    assert deck.output.trajectory_species == ("SOL", "HOH")
    assert "line 2: freezegrps = half freezes a part" in convert("a.ndx", md=frozen + "half").said
    assert "adds a constant" in convert("a.ndx", md=frozen + "ions\nenergygrp_excl = ions NA").said
    assert "Give the .ndx file too" in convert(md=frozen + "ions").said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coulombtype = reaction-field", "line 1: coulombtype = reaction-field cuts"),
        ("nsteps = 1 ; no coulombtype", "coulombtype, which is Cut-off by default, cuts"),
        ("\nfree_energy = yes", "md.mdp, line 2: free-energy = yes asks for free energy"),
        ("nwall = 2", "neither a periodic box nor a slit"),
        ("energygrp-excl = SOL SOL", "takes forces from atoms that move"),
        ("integrator = bd", "is not a kind of stage"),
        ("dispcor = no", 'is no key that essmd knows. Remove it. Did you mean "DispCorr"?'),
        ("vdw-modifier = smooth", "is none of GROMACS's options"),
        ("dt = 2 fs", "dt is 'fs', not a number"),
        ("define = POSRES", "must have -D before each name"),
        ("constraints = h-angles", "holds angles"),
        ("electric-field-x = 1 150 0 0", "varies in time"),
        ("freezegrps = NA\nfreezedim = N N Y", "freezes some axes only"),
        ("tcoupl = yes\ntc-grps = a b\ntau-t = 1 1\nref-t = 300 310", "line 4: ref-t = 300 310"),
        (NPT.replace("v-rescale", "no"), "has no thermostat"),
    ],
)  # fmt: skip
def test_an_mdp_is_refused_by_its_line(text, message, convert, zoo):
    done = convert(md=text)
    assert (done.returncode, (zoo / "deck.toml").exists()) == (2, False)
    assert message in done.said


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        ("nstxout = 5\nnstvout = 5", ("dcd", 5, True)),
        ("nstxout-compressed = 5", ("xtc", 5, False)),
        ("nstxout = 500\nnstvout = 500\nnstxtcout = 5", ("xtc", 5, False)),
    ],
)
def test_the_trajectory_is_of_the_kind_that_is_asked_for(text, frames, convert):
    output = convert(md=NVT + text).deck.output
    found = output.trajectory_format, output.trajectory_every, output.trajectory_velocities
    assert found == frames


def test_a_change_to_the_output_table_reaches_the_last_stage(convert, zoo):
    convert(heat=NVT + "nstxout = 10\nnstenergy = 4", md=NVT + "nstxout = 5\nnstenergy = 4")
    deck = essmd.Deck.load(zoo / "deck.toml", set={"output.trajectory_every": 2})
    each = map(deck.intervals, deck.stages)
    assert [(one.trajectory_every, one.log_every) for one in each] == [(10, 4), (2, 4)]


@pytest.mark.filterwarnings("ignore:::MDAnalysis")
def test_the_folder_opens_in_mdanalysis_with_bonds_and_charges(convert, zoo):
    deck = convert(md=NVT + "nstxout-compressed = 10").deck
    universe = essmd.run(deck, zoo / "out", threads=1).universe()
    assert universe.trajectory.filename.endswith(".xtc") and len(universe.trajectory) == 3
    assert universe.atoms.charges.sum() == pytest.approx(0, abs=1e-5)
    assert universe.select_atoms("resname Na+").charges.tolist() == [1, 1]
    water = universe.select_atoms("resname SOL").fragments[0]
    assert water.names.tolist() == ["OW", "HW1", "HW2"]
    assert water.bonds.bonds() == pytest.approx(0.9572, abs=0.02)


@pytest.mark.parametrize("other", ["rvdw = 0.9", "constraints = h-bonds", "define = -DFLEXIBLE"])
def test_dynamics_with_other_forces_is_refused(other, convert):
    assert f"first.mdp, line 6: {other}" in (done := convert(first=NVT + other, md=NVT)).said
    assert done.returncode == 2
    assert "inimises with" in convert(em=EM + other, md=NVT).said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("conf.gro topol.top a.mdp", "a.mdp: a GROMACS set-up becomes a deck"),
        ("topol.top deck.toml", "has no structure file"),
        ("conf.gro topol.top solvent.itp deck.toml", "solvent.itp: is a part of a topology"),
    ],
)
def test_the_files_of_a_set_up(words, message, zoo):
    assert message in decks.command(zoo, "convert", *words.split()).stderr


def test_position_restraints_act_in_the_stages_that_define_them(convert):
    deck = convert(held=NVT + "define = -DPOSRES=836.8", md=NVT).deck
    (restraint,) = build_system(deck).topology.restraints
    assert restraint.stages == ("held",)
    assert restraint.atoms.tolist() == [0, 8, 16, 24, 4, 12, 20, 28]
    assert restraint.axes[::4].tolist() == [[1, 1, 0], [1, 1, 1]]
    assert (restraint.k[0], restraint.upper[4]) == pytest.approx((1, 0.1))


def test_a_run_s_folder_needs_none_of_the_originals(convert, zoo, tmp_path):
    (zoo / "far").mkdir()
    shutil.move(zoo / "zoo.ff", zoo / "far")
    md = NPT + "include = -I/nowhere -Ifar\nconstraints = h-bonds\nnstxout = 2\nnstenergy = 2\n"
    assert convert(em=EM, md=md).deck.system.include == (zoo / "far",)

    def run(deck, steps, *more):
        words = "run", deck, "-o", "out", "--set", f"stage.md.steps={steps}", "--threads", 1
        return decks.command(tmp_path, *words, *more)

    assert not run("zoo/deck.toml", 20).returncode
    sizes = zoo / "far/zoo.ff/sizes.itp"
    sizes.write_text(sizes.read_text().replace("0.88", "0.89"))
    assert "is not what the run in out started from" in run("zoo/deck.toml", 24, "--resume").stderr
    shutil.rmtree(zoo / "far")
    assert not run("zoo/deck.toml", 24, "--resume").returncode
    shutil.rmtree(zoo)
    assert not run("out/deck.toml", 28, "--resume").returncode

    summary = essmd.load(tmp_path / "out").summary
    assert summary["stages"][-1]["steps"] == 28
    assert [one["name"] for one in summary["species"][1]["sites"]] == [
        "SOL.OW",
        "SOL.HW1",
        "SOL.HW2",
    ]
    rdf = decks.command(tmp_path, "analyze", "rdf", "out", "--pairs", "Na+-2-amide.O")
    assert not rdf.returncode, rdf.stderr

    # The run's last frame has no rows for the sites, and can start the next.
    last = essmd.Deck.load(
        tmp_path / "out/deck.toml", set={"system.file": tmp_path / "out/final.xyz"}
    )
    built = build_system(last)
    assert built.topology.atoms == summary["atoms"] == 208 - 30 - 16
    assert np.abs(built.state.velocities).max() > 0


def test_a_pull_coordinate_becomes_a_restraint(convert, zoo):
    (zoo / "a.ndx").write_text("[ first ]\n1 2 3 8\n[ ion ]\n147\n")
    pull = "pull = yes\npull-group1-name = first\npull-group2-name = ion\npull-coord1-k = 836.8\n"
    pull += "pull-coord1-groups = 1 2\npull-coord1-dim = Y N Y\npull-coord1-start = yes\n"
    deck = convert("a.ndx", first=NVT, pulled=NVT + pull + "pull-coord1-init = 0.05").deck
    (given,) = deck.restraints.values()
    assert (given.origin, given.atoms, given.axes) == ("1-3 8", "111", "xz")
    assert (given.k, given.stages) == (pytest.approx(1), ("pulled",))
    built = build_system(deck)
    positions, box = built.state.positions, built.state.box
    apart = positions[110] - np.average(positions[[0, 1, 2, 7]], 0, [12.011, 14.027, 12.011, 1.008])
    assert given.target == pytest.approx(np.hypot(*(apart - box * np.rint(apart / box))[::2]) + 0.5)
    assert "moves the spring" in convert("a.ndx", md=pull + "pull-coord1-rate = 0.01").said


def test_written_files_have_the_topology_s_names(convert, zoo):
    convert(md=NVT + "nstxout = 10")
    assert not decks.command(zoo, "convert", "deck.toml", "again.gro").returncode
    rows = [(zoo / name).read_text().splitlines()[2:-1] for name in ("conf.gro", "again.gro")]
    assert len(rows[0]) == len(rows[1])
    assert [row[5:15] for row in rows[1][32:36]] == [row[5:15] for row in rows[0][32:36]]
    deck = essmd.Deck.load(zoo / "deck.toml", set={"output.trajectory_format": "dcd"})
    frame = next(essmd.run(deck, zoo / "out", threads=1).frames())
    # The amide and both waters have a hydrogen of one type.
    assert [frame.species[atom] for atom in (5, 33, 112)] == ["2-amide", "SOL", "HOH"]
    assert " 1HA 2-amA" in (zoo / "out/topology.pdb").read_text()
