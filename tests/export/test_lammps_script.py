"""The script beside a deck's data file. validation/export_lammps.py runs such scripts in LAMMPS."""

import re
import shutil
import subprocess
from math import pi

import decks
import molecules
import numpy as np
import pytest
import slits
from click.testing import CliRunner
from essmd.cli.convert import convert

from essmd.deck import Deck
from essmd.errors import InputError
from essmd.formats.pair_table import read_pair_table
from essmd.formats.read import read_structure
from essmd.inspection import energy_of_deck

BEAD = {"mass": 1, "sigma": 1, "epsilon": 1}
NVT = {"kind": "nvt", "temperature": 300, "timestep": 0.5, "steps": 20}
CHAIN = {"count": 1, "repeat": 4, "bonds": "b", "mass": 14, "charge": 0, "sigma": 2, "epsilon": 0.1}
SPCE, TIP4P = ({"model": model, "count": 8} for model in ("spce", "tip4p-2005"))


def real(species, stage=NVT, **tables):
    usual = {"units": "real", "seed": 1, "system": {"box": 20}, "lennard_jones": {"cutoff": 9}}
    return usual | {"species": species, "electrostatics": {}, "stage": [stage]} | tables


def reduced(species, **tables):
    usual = {"units": "lj", "seed": 1, "system": {"box": 8}, "lennard_jones": {"cutoff": 2.5}}
    return usual | {"species": species, "stage": [{"kind": "minimize"}]} | tables


MIXED = real(
    {"water": {"model": "spc-fw", "count": 8}, "chain": CHAIN | {"exclude": "1-2"}},
    bond={"b": {"k": 100, "r0": 2}},
)


@pytest.fixture
def export(tmp_path):
    """Gives the script, with single spaces and no comments after commands, and what was said."""

    def run(table, name="out.data", *options, script="out.in"):
        deck = decks.write_deck(tmp_path / "deck.toml", table)
        arguments = [str(deck), str(tmp_path / name), *options]
        said = CliRunner().invoke(convert, arguments, catch_exceptions=False).stderr
        return re.sub(" +", " ", re.sub("  # .*", "", (tmp_path / script).read_text())), said

    return run


def test_each_molecule_keeps_its_own_exclusions(export):
    script, _ = export(MIXED)
    assert "pair_coeff 1 2 lj/cut/coul/long 1 0 1\n" in script
    assert "pair_coeff 3 3 lj/cut/coul/long 2 0.1 2 9\n" in script
    assert "pair lj/cut/coul/long 1 special lj/coul 0 0 1 " in script
    assert "pair lj/cut/coul/long 2 special lj/coul 0 1 1 " in script


def test_each_pair_has_its_cutoff_and_the_medium_its_permittivity(export, tmp_path):
    species = {
        "small": BEAD | {"count": 20, "charge": 1},
        "big": BEAD | {"count": 2, "sigma": 2, "charge": -10},
    }
    medium = {"bjerrum_length": 2}
    script, said = export(reduced(species, lennard_jones={"cutoff": "wca"}, electrostatics=medium))
    assert "no random batches" in said  # which the default method takes
    wca = 2 ** (1 / 6) * np.array([1, 1.5, 2])
    cutoffs = re.findall(r"pair_coeff \d \d \S+ \S+ (\S+)", script)
    np.testing.assert_allclose(np.array(cutoffs, dtype=float), wca)
    np.testing.assert_allclose(
        [*read_structure(tmp_path / "out.data").stated_cutoffs.values()], wca
    )
    assert "dielectric 0.5\n" in script
    assert "shift yes" in script


def test_dihedrals_and_scaled_pairs_have_lammpss_styles(tmp_path):
    rows = [[1, 2, 3, 4, "waves"], [1, 2, 3, 4, "rb"]]
    chain = CHAIN | {"exclude": "1-3", "dihedrals": rows, "impropers": [[2, 1, 3, 4, "signed"]]}
    chain["scale_14"] = {"lennard_jones": 0.5, "electrostatics": 0.75}
    waves, rb = (
        {"k": [1, 2], "n": [1, 3], "phase": [0, 30]},
        {"form": "rb", "k": [1, 2, 3, 4, 5, 6]},
    )
    tables = {"dihedral": {"waves": waves, "rb": rb}, "improper": {"signed": {"k": 7, "phi0": -35}}}
    deck = decks.write_deck(
        tmp_path / "deck.toml", real({"a": chain}, bond=MIXED["bond"], **tables)
    )
    CliRunner().invoke(convert, [str(deck), str(tmp_path / "a.data")], catch_exceptions=False)
    lines = [" ".join(line.split()) for line in (tmp_path / "a.in").read_text().splitlines()]
    assert [line for line in lines if line.startswith(("dihedral_c", "special"))] == [
        "dihedral_coeff 1 fourier 2 1 1 0 2 3 30",
        "dihedral_coeff 2 nharmonic 6 1 -2 3 -4 5 -6",
        "dihedral_coeff 3 quadratic 7 -35",
        "special_bonds lj 0 0 0.5 coul 0 0 0.75",
    ]


def test_rigid_water_has_its_shape_for_shake(export, tmp_path):
    script, _ = export(real({"water": SPCE}))
    assert "bond_coeff 1 0 1\n" in script
    assert "angle_coeff 1 0 109.47\n" in script
    assert re.search("fix rigid all shake .* b 1 a 1\n(fix .*\n)+run 20\n", script)
    assert read_structure(tmp_path / "out.data").coefficients["angles"][1].values == (0, 109.47)


def test_shake_takes_the_constrained_bonds_and_fix_rigid_the_rigid_molecules(export):
    script, _ = export(molecules.methanol(NVT))
    assert "bond_coeff 1 320 1.41\nbond_coeff 2 0 0.945\nbond_coeff 3 0 1.09\n" in script
    assert "shake 1e-8 100 0 b 2 3\n" in script
    table = molecules.carbon_dioxide(NVT)
    table["species"]["water"] = SPCE
    script, _ = export(table, "out.data", "--force")
    assert "group bodies molecule 1:12\n" in script
    assert "fix move rest nve\n" in script
    assert "fix bodies bodies rigid/nvt/small molecule temp 300 300" in script


def test_a_field_acts_on_the_massless_site_and_on_no_fixed_atom(export):
    wall = {"count": 4, "fixed": True, "mass": 12, "charge": 0, "sigma": 3, "epsilon": 0.1}
    script, _ = export(real({"wall": wall, "water": TIP4P}, NVT | {"electric_field": [0, 0, 0.1]}))
    assert "pair_style lj/cut/tip4p/long 2 3 1 1 0.1546 9 " in script
    assert "kspace_style pppm/tip4p" in script
    assert "group fixed type 1\n" in script
    assert "fix field free efield/tip4p 0 0 0.1\n" in script
    assert "fix move free nve\n" in script


def test_a_shifted_potential_keeps_its_tail(export):
    table = reduced({"A": BEAD | {"count": 100}}, lennard_jones={"cutoff": 2.5, "tail": True})
    script, _ = export(table)
    cutoff = float(re.search(r"overlay lj/cut 2.5 born (\S+)", script)[1])
    c, d = map(float, re.search(r"born 0 1 0 (\S+) (\S+)", script).groups())
    ours, weight = energy_of_deck(Deck.from_dict(table), 1), 2 * pi * 100**2 / 8**3
    assert weight * (d / 5 / cutoff**5 - c / 3 / cutoff**3) == pytest.approx(ours.terms["tail"])
    assert weight * (8 * d / 5 / cutoff**5 - 2 * c / cutoff**3) == pytest.approx(ours.tail_virial)


def test_a_table_is_written_as_the_run_feels_it(export, tmp_path):
    r = np.linspace(0.5, 2, 200)
    np.savetxt(tmp_path / "soft.txt", np.column_stack([r, 99 * np.exp(-r), 99 * np.exp(-r)]))
    pair = {"A-A": {"form": "table", "file": tmp_path / "soft.txt"}}
    script, _ = export(reduced({"A": BEAD | {"count": 9}}, pair=pair))
    assert '"out.table" PAIR_1_1' in script
    rows = read_pair_table(tmp_path / "out.table", None, "lj")
    inside = rows.r > 0.5
    expected = 99 * (np.exp(-rows.r[inside]) - np.exp(-2))
    np.testing.assert_allclose(rows.energy[inside], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (real({"one": TIP4P, "two": TIP4P}), "two four-site waters, one and two"),
        (real({"water": TIP4P}, electrostatics={"screening_length": 2}), "screening_length"),
        (real({"water": SPCE}, electrostatics={"screening_length": 500}), "screening_length = 500"),
        (MIXED | {"lennard_jones": {"cutoff": 9, "long_range": "pme"}}, "long_range"),
        (molecules.all_bonds(NVT), "the constraints of m"),
        (molecules.five_site_water(NVT), "the massless sites of m"),
    ],
)
def test_what_lammps_cannot_express_is_named_and_never_runs(export, table, name):
    script, said = export(table)
    assert re.search(f"warning: LAMMPS cannot express .*{name}", said)
    assert name in script
    assert script.endswith("quit 1\n")
    assert "run" not in script.split()


def test_a_users_words_stay_text(export):
    title = 'salt """ $(shell) &\nshell touch x &'
    script, _ = export(real({"water": SPCE}, title=title), "a #$b.data", script="a #$b.in")
    line, *others = [line for line in script.splitlines() if "shell" in line]
    assert line.startswith("#") and not line.endswith("&") and '"""' not in line and not others
    assert 'read_data "a #$b.data" nocoeff' in script
    for name in ('it\'s "a".data', "a$b.data.gz"):
        with pytest.raises(InputError, match="misread"):
            export(real({"water": SPCE}), name)


@pytest.mark.parametrize(("data", "script"), [("data.salt", "in.salt"), ("a.b.lmp.gz", "a.b.in")])
def test_the_script_is_named_after_the_data(export, data, script):
    assert f'read_data "{data}"' in export(real({"water": SPCE}), data, script=script)[0]


def test_only_essmds_own_script_is_replaced_and_only_by_force(export, tmp_path):
    table = real({"water": SPCE})
    export(table)
    (tmp_path / "out.data").unlink()
    with pytest.raises(InputError, match=r"out\.in: exists already"):
        export(table)
    assert not (tmp_path / "out.data").exists()
    assert "tip4p" in export(real({"water": TIP4P}), "out.data", "--force")[0]

    (tmp_path / "out.in").write_text("# mine")
    assert "read_data" in export(table, "out.data", "--force", script="out.essmd.in")[0]
    assert (tmp_path / "out.in").read_text() == "# mine"


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not on the PATH")
def test_lammps_finds_our_energy(export, tmp_path):
    export(MIXED)
    done = subprocess.run(["lmp", "-in", "out.in"], cwd=tmp_path, capture_output=True, check=True)
    energy = float(re.search(rb"PotEng.*\n *0 +\S+ +(\S+)", done.stdout)[1])
    exact = MIXED | {"precision": "double", "electrostatics": {"tolerance": 1e-10}}
    assert energy == pytest.approx(energy_of_deck(Deck.from_dict(exact), 1).potential, rel=1e-5)


def test_a_slab_keeps_its_open_boundary_and_its_walls_and_electrodes_are_refused(export):
    wall = {"side": "upper", "position": 9, "epsilon": 2, "sigma": 1, "cutoff": 3}
    script, _ = export(slits.slit(decks.nvt(1)) | {"wall": {"lid": wall}})
    assert "boundary p p f\n" in script and "kspace_modify slab 3\n" in script
    assert "fix wall_lid free wall/lj93 zhi 9 2 1 3 units box\n" in script
    _, said = export(slits.capacitor(), "out.data", "--force")
    assert "cannot express [electrode] tables" in said
