"""What a script's runs and fixes become, what is refused, and which files are written."""

import decks
import pytest

from essmd.build import build_system

NVT = "fix 1 all nvt temp 300 300 100\n"
COULOMB = "pair_coeff * * 0.1 3\nkspace_style pppm 1e-4\n"


def keys(deck, *names):
    return [tuple(getattr(stage, name, None) for name in names) for stage in deck.stages]


def test_a_fix_lasts_until_unfix(convert):
    deck = convert(
        "minimize 0 0.5 40 400\nvelocity all create 50 7\ntimestep 2\n"
        "fix 1 all nvt temp 100 300 200\nrun 10 start 0 stop 20\nrun 20 upto start 0 stop 20\n"
        "unfix 1\nfix 2 all nve\nrun 0\nrun 5\nfix 3 all langevin 9 9 500 1\n"
        "fix 4 all press/berendsen iso 2 2 1000\nrun 6"
    ).deck
    assert keys(deck, "kind", "steps", "temperature", "final_temperature", "thermostat") == [
        ("minimize", 40, None, None, None),
        ("nve", 0, 50, None, None),
        ("nvt", 10, 100, 200, "nose-hoover"),
        ("nvt", 10, 200, 300, "nose-hoover"),
        ("nve", 5, None, None, None),
        ("npt", 6, 9, None, "langevin"),
    ]
    assert [stage.velocities for stage in deck.stages[1:3]] == ["draw", "keep"]
    assert (deck.seed, deck.stages[-1].pressure, deck.stages[-1].timestep) == (7, 2, 2)


def test_metal_units_are_converted(convert):
    (stage,) = convert("salt.in").deck.stages[1:]
    assert (stage.timestep, stage.thermostat_time, stage.barostat_time) == (2, 200, 2000)
    assert stage.pressure == pytest.approx(1 / 1.01325)


def test_a_loop_of_like_runs_is_one_stage(convert):
    deck = convert(f"{NVT}variable i loop 3000\nlabel a\nrun 10\nnext i\njump SELF a").deck
    assert keys(deck, "steps") == [(30_000,)]


def test_each_run_has_the_present_value_of_a_fix_s_variable(convert):
    fixes = "fix 1 all nve\nfix 2 all langevin v_T 1 100 1\nfix 3 all efield 0 0 v_E\n"
    loop = "variable i loop 2\nlabel a\nvariable T equal 100*$i\nvariable E equal $i/10\n"
    charged = f"pair_style lj/cut/coul/long 6\n{COULOMB}"
    deck = convert(f"{charged}{fixes}{loop}run 10\nnext i\njump SELF a").deck
    assert keys(deck, "temperature", "final_temperature", "electric_field") == [
        (100, None, (0, 0, 0.1)),
        (200, None, (0, 0, 0.2)),
    ]


def test_intervals_are_those_of_thermo_and_of_the_dumps_of_all_atoms(convert):
    done = convert(
        f"{NVT}thermo 50\nrun 10\ngroup a type 1\ndump 1 a xyz 1 a\ndump 2 all atom 20 b\n"
        "dump 3 all custom 2 c id vx\nrestart 500 d\ncompute 1 all rdf 50\nrun 10"
    )
    intervals = [done.deck.intervals(stage) for stage in done.deck.stages]
    assert [(one.log_every, one.trajectory_every) for one in intervals] == [(50, 0), (50, 20)]
    assert done.deck.output.checkpoint_every == 500


def test_what_only_observes_is_listed(convert, scripts):
    convert(
        f"{NVT}compute 1 all rdf 50\nvariable p equal press\nfix 2 all ave/time 1 1 $p v_p\nrun 1"
    )
    text = (scripts / "deck.toml").read_text()
    assert "# - compute rdf (in.test:13): essmd analyze rdf" in text
    assert "# - fix ave/time (in.test:15)" in text


def test_scaling_to_the_mean_volume(convert):
    deck = convert(
        "fix 1 all npt temp 9 9 100 iso 1 1 1000\nvariable v equal vol\n"
        "fix V all ave/time 1 5 10 v_v\nrun 10\nvariable s equal (f_V/v_v)^(1/3)\n"
        f"change_box all x scale $s y scale $s z scale $s remap\n{NVT}run 5"
    ).deck
    assert keys(deck, "kind", "volume") == [("npt", "current"), ("nvt", "mean")]


@pytest.mark.parametrize(
    "hold",
    ["group free subtract all low\nfix 1 free nve", "fix 1 all nve\nfix 2 low setforce 0 0 0"],
)
def test_a_frozen_group_splits_its_types(convert, hold):
    lines = f"region low block INF INF INF INF INF 0.2\ngroup low region low\n{hold}\nrun 1"
    built = build_system(convert(lines).deck)
    assert built.topology.is_fixed.tolist() == (built.state.positions[:, 2] < 1).tolist()


@pytest.mark.parametrize(
    ("rule", "count"),
    [("all shake 1 1 0 b 2", 27), ("some shake 1 1 0 t 4", 5), ("all shake 1 1 0 m 1", 27)],
)
def test_shake_holds_the_bonds_that_it_names(convert, scripts, rule, count):
    start = (scripts / "charmm.lmp").read_text().partition("# Stages")[0]
    deck = convert(f"group some molecule <= 5\nfix s {rule}\n{NVT}run 1", start=start).deck
    species = build_system(deck).topology.species
    assert sum(one.count * len(one.constraints) for one in species) == count
    assert {r0 for one in species for r0 in one.constraints.values()} == {
        1.23 if "b" in rule else 1.09
    }


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        (f"fix f all addforce 1 0 0\n{NVT}run 1", 12, "fix addforce"),
        ("fix f all box/relax iso 1\nminimize 0 0 1 1", 12, "fix box/relax"),
        ("pair_style eam\npair_coeff * * Cu.eam", 12, "the pair style eam"),
        ("pair_style gauss/cut 6\npair_coeff * * 1 3 0.5", 12, "the pair style gauss/cut"),
        (
            f"variable k equal 1\nfix 2 all spring/self v_k\n{NVT}run 1\nvariable k equal 2\nrun 1",
            13,
            "changes between runs",
        ),
        ("pair_style lj/cut/coul/cut 6\npair_coeff * * 1 3", 12, "cuts the Coulomb force off"),
        ("pair_style lj/cut/coul/long 6\npair_coeff * * 1 3", 12, "needs a long-range sum"),
        ("pair_style buck 6\npair_coeff 1 1 1 1 1\npair_coeff 2 2 1 1 1", 12, "cannot be mixed"),
        (f"pair_style lj/cut/coul/long 6\n{COULOMB}neigh_modify exclude type 1 2", 15, "Coulomb"),
        (f"{NVT}run 1\npair_coeff 1 1 0.2 3\nrun 1", 14, "changes the forces between two runs"),
        (f"{NVT}run 1\nset type 1 charge 0\nrun 1", 14, "changes the atoms between two runs"),
        (f"{NVT}run 1\ngroup a type 1\nfix 2 a setforce 0 0 0\nrun 1", 13, "stand still"),
        (f"{NVT}run 1\nfix 2 all efield $(temp) 0 0\nrun 1", 14, "depends on temp"),
        (f"variable e equal step\nfix 2 all efield v_e 0 0\n{NVT}run 1", 13, "depends on step"),
        (f"group a type 1\nfix 2 a efield 1 0 0\n{NVT}run 1", 13, "only some charges"),
        (f"group a type 1\n{NVT}fix 2 a langevin 9 9 9 1\nrun 1", 14, "different temperatures"),
        ("fix 1 all nph iso 1 1 1000\nrun 1", 12, "no thermostat"),
        ("run 1", 12, "no fix moves"),
        ("read_restart a.bin", 12, "restart2data"),
        ("variable n file a\nnext n\nread_dump a $n x y z", 14, "Let LAMMPS write_data"),
        ("create_bonds many all all 1 0 2", 12, "create_bonds"),
        ("change_box all x final 0 1e-300", 12, "the box's sides must be"),
        ("pair_coeff 1 1 0.1 3 1e-300", 12, "cutoff is 1e-300"),
        ("displace_atoms all move 1e30 0 0", 5, "boxes from this one"),
        ("replicate 1000 1000 1000", 12, "the limit is"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_its_line(convert, scripts, lines, line, words):
    done = convert(lines)
    assert done.returncode == 2
    assert f"in.test, line {line}:" in done.said
    assert words in done.said
    assert not list(scripts.glob("deck.*"))


@pytest.mark.parametrize(
    "lines",
    [
        f"fix f all addforce 1 0 0\nunfix f\n{NVT}run 1",
        f"{NVT}run 1\npair_coeff * * 0.1 3\nset group all image 0 0 0\nrun 1\nreplicate 2 2 2",
    ],
)
def test_what_no_run_feels_is_no_obstacle(convert, lines):
    assert build_system(convert(lines).deck).topology.atoms == 32


def test_a_near_equal_has_a_comment_and_a_note(convert, scripts):
    done = convert("fix 1 all nve\nfix 2 all temp/berendsen 300 300 100\nrun 1")
    remark = "in.test, line 13: temp/berendsen is replaced by csvr"
    assert f"note: {remark}" in done.said
    assert f"# {remark}" in (scripts / "deck.toml").read_text()


def test_a_cell_s_relaxation_is_left_to_the_barostat_after_it(convert):
    npt = "fix 1 all npt temp 9 9 100 x 1 1 1000 y 1 1 1000 couple xy\nrun 1"
    done = convert(f"fix f all box/relax iso 1\nminimize 0 0 1 1\nunfix f\n{npt}")
    assert keys(done.deck, "kind", "barostat_axes") == [("minimize", None), ("npt", "lateral")]
    assert "keeps the cell" in done.said and "move alone" not in done.said


def test_a_molecule_with_masses_is_placed_and_turned(convert, scripts):
    sections = "Coords\n\n1 -1 0 0\n2 1 0 0\n\nTypes\n\n1 1\n2 2\n\nMasses\n\n1 5\n2 5\n"
    (scripts / "two.mol").write_text(f"# two\n\n2 atoms\n\n{sections}")
    lines = "molecule two two.mol\ncreate_atoms 0 single 2 2 2 mol two 1 rotate 0 0 0 1 units box\n"
    lines += "group two id 33 34\ndisplace_atoms two rotate 2 2 0 0 0 3 90 units box"
    built = build_system(convert(lines).deck)
    assert built.state.positions[32:].ravel() == pytest.approx([2, 1, 2, 2, 3, 2])
    assert built.topology.masses[32:].tolist() == [30, 30]


def test_no_line_is_ever_run(convert, scripts):
    assert "never run" in convert("shell touch made\nprint done file made").said
    assert "python" in convert("python f here \"open('made', 'w')\"").said
    assert not (scripts / "made").exists()


def test_a_variable_comes_from_the_command_line(convert):
    lines = "variable T index 1\nfix 1 all nvt temp $T $T 100\nrun ${n}"
    assert "--var" in convert(lines).said
    deck = convert(lines, "--var", "T", "77", "--var", "n", "3").deck
    assert keys(deck, "temperature", "steps") == [(77, 3)]


def test_no_file_is_lost(convert, scripts):
    (scripts / "new.essmd.data").write_text("mine")
    assert "exists already" in decks.command(scripts, "convert", "in.melt", "new.toml").stderr
    assert (scripts / "new.essmd.data").read_text() == "mine"
    convert("in.melt")
    start = "read_data deck.essmd.data nocoeff\n"
    assert "is an input" in convert("mass * 1", start=f"atom_style full\n{start}").said


def test_a_data_file_with_dihedrals_starts_a_deck(convert, scripts):
    convert("charmm.lmp")
    data = scripts / "deck.essmd.data"
    assert not decks.command(scripts, "convert", data, "start.toml").returncode
    assert "[dihedral" not in (scripts / "start.toml").read_text()
    data.write_text(data.read_text().replace("Dihedral Coeffs # charmm", "Dihedral Coeffs"))
    assert "names no style" in decks.command(scripts, "convert", data, "asks.toml").stderr
    assert "[dihedral.type2]" in (scripts / "asks.toml").read_text()


def test_rigid_water_becomes_a_model_with_the_shape_that_it_has(convert, scripts):
    start = (scripts / "in.tilted").read_text().replace("change_box", "# ")
    deck = convert("# in a box", start=start).deck
    water = deck.species["water"]
    assert (water.model, water.hydrogen_epsilon, water.oh_distance) == ("tip3p", 0.046, None)
    assert deck.stages[0].barostat_axes == "anisotropic"
