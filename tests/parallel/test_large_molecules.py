"""Molecules that span ranks, and the one copy of the system that a machine's ranks share."""

import shutil
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import decks
import molecules
import numpy as np
import pytest
from decks import nve, nvt
from parallel import jobs, polyether
from parallel.comparing import assert_close, assert_same_run, machine
from parallel.jobs import OFTEN, Job

import essmd

COUNTS = (2, 3, 4, 8)
# Migrations come often, the smallest molecules span ranks, and the smallest arrays are shared.
EAGER = OFTEN | {
    "model.spanning._SMALLEST": 2,
    "model.spanning._FEWEST_WHOLE": 1000,
    "parallel.orders._SHARED_FROM": 64,
}
NPT = nvt(30, 1.0, 300, kind="npt", pressure=1.0, barostat_time=400.0, far_steps=2)
PEO = "pre_eq.gro", "topol.top", "em.mdp"
ON_ONE_COUNT = {"sheet": 4, "beads": 3, "sites": 2, "lone": 4, "all-bonds": 3}
RUNS = [*((count, "polymer") for count in COUNTS), *((n, name) for name, n in ON_ONE_COUNT.items())]


def job(table, **options):
    table = table | {"precision": "double", "seed": 1, "output": {"log_every": 25}}
    return Job(essmd.Deck.from_dict(table), EAGER, **options)


def beads(*stages):
    table = decks.salt(decks.MINIMIZE, *stages, pairs=80, box=9.0, method="pme")
    table["species"]["anion"] |= {"count": 1, "repeat": 80, "bonds": "link", "exclude": "1-2"}
    return table | {
        "bond": {"link": {"form": "fene", "k": 30, "r0": 1.5, "sigma": 1, "epsilon": 1}}
    }


def with_sites(*stages, count=12):
    """Methanol in two pieces, one of which has a site that hangs on another."""
    sites = [
        {"site": "M", "form": "2fd", "parents": [2, 3], "parameters": [-0.3]},
        {"site": "N", "form": "average", "parents": [7, 3], "parameters": [0.6, 0.4]},
    ]
    table = molecules.methanol(*stages, massless=sites, count=count)
    table["site"] |= {
        "M": {"charge": -0.1, "epsilon": 0.05, "sigma": 3.0},
        "N": {"charge": 0.1, "epsilon": 0.05, "sigma": 2.0},
    }
    return table | {"electrostatics": {"method": "pme"}}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    polymer = {
        "units": "real",
        "system": polyether.write(folder) | {"constraints": "h-bonds"},
        "lennard_jones": {"cutoff": 9.0},
        "electrostatics": {"method": "pme"},
    }
    script = Path(decks.__file__).parent / "structures/lammps/in.endless"
    assert decks.command(folder, "convert", script, "sheet.toml").returncode == 0
    sheet = essmd.Deck.load(folder / "sheet.toml").to_dict()
    held = decks.MINIMIZE | {"steps": 20}, NPT, nve(20, 1.0)
    # Bonded beads lie inside this table's range, so they must not be taken for intruders.
    np.savetxt(folder / "soft.txt", [[r, 40 * (1.5 - r) ** 2] for r in np.linspace(0.97, 1.5, 9)])
    soft = {"pair": {"anion-anion": {"form": "table", "file": folder / "soft.txt"}}}
    return {
        "polymer": job(polymer | {"stage": [nve(100, 0.5, temperature=300, far_steps=2)]}),
        "sheet": job(sheet | {"stage": [NPT, nve(70, 1.0)]}),
        "beads": job(beads(nve(100, 0.002, temperature=1.0)) | soft),
        "sites": job(with_sites(*held)),
        "lone": job(with_sites(*held, count=1)),  # so that some ranks have no atoms
        "all-bonds": job(
            polymer
            | {"system": polymer["system"] | {"constraints": "all-bonds"}, "stage": list(held)}
        ),
    }


@pytest.fixture(scope="module")
def alone(cases, tmp_path_factory):
    @cache
    def folder_of(name):
        folder = tmp_path_factory.mktemp("alone")
        jobs.run(replace(cases[name], constants=OFTEN), folder)
        return folder

    return folder_of


@pytest.fixture(scope="module")
def on_ranks(mpirun, cases, tmp_path_factory):
    @cache
    def folder_of(count):
        folder = tmp_path_factory.mktemp(f"ranks-{count}")
        work = {name: cases[name] for ranks, name in RUNS if ranks == count}
        if count == 2:
            work["broken"] = replace(cases["polymer"], stop_every=33)
            work["half-way"] = replace(cases["polymer"], stop_every=51, once=True)
        if count == 3:
            shutil.copytree(folder_of(2) / "half-way", folder / "from-2")
            work["from-2"] = cases["polymer"]
        done = jobs.launch(mpirun, folder, count, work, two_machines=count == 4, TMPDIR=str(folder))
        assert done.returncode == 0, done.stderr
        assert not list(folder.glob("essmd-*"))
        return folder

    return folder_of


@pytest.mark.parametrize(("count", "name"), RUNS)
def test_ranks_match_one_process(on_ranks, alone, cases, count, name):
    folder = on_ranks(count) / name
    if name == "polymer":
        first = (machine(one, "checkpoint.previous.npz") for one in (folder, alone(name)))
        assert_close(*(one["forces"] for one in first), 1e-11, "the first forces")
    assert_same_run(folder, alone(name), 1e-8)

    topology, owners = decks.engine(cases[name].deck.to_dict()).topology, machine(folder)["owners"]
    leaders = owners[topology.first_atom_of_molecule]
    assert (owners != leaders).any() == (name != "all-bonds")  # whose chains are each one piece
    if name in ("polymer", "sheet", "beads"):
        assert np.bincount(owners).max() < 1.7 * len(owners) / count
    assert essmd.load(folder).summary["stages"][-1]["intrusion"] is None


def test_they_resume_on_any_count(on_ranks, alone):
    assert decks.outputs(on_ranks(2) / "broken") == decks.outputs(on_ranks(2) / "polymer")
    assert essmd.load(on_ranks(3) / "from-2").summary["resumed_from"] % 2
    assert_same_run(on_ranks(3) / "from-2", alone("polymer"), 1e-8)


@pytest.mark.parametrize("count", COUNTS)
def test_a_published_polymer_electrolyte(mpirun, shared_data, tmp_path, count):
    files = (shared_data / "setups/peo-litfsi-opls" / name for name in PEO)
    assert decks.command(tmp_path, "convert", *files, "peo.toml").returncode == 0
    # Two atoms start exactly 10 Å apart, and rounding would decide their pair.
    changes = {"electrostatics.method": "pme", "lennard_jones.cutoff": 10.0003}
    table = essmd.Deck.load(tmp_path / "peo.toml", set=changes).to_dict()
    case = replace(
        job(table | {"stage": [nve(100, 0.5, temperature=400, far_steps=4)]}), constants={}
    )
    jobs.run(case, tmp_path / "alone")
    assert jobs.launch(mpirun, tmp_path, count, {"ranks": case}).returncode == 0
    assert_same_run(tmp_path / "ranks", tmp_path / "alone", 1e-8)
    assert np.bincount(machine(tmp_path / "ranks")["owners"]).max() < 1.1 * 10_356 / count


def test_a_fene_bond_breaks_between_two_ranks(mpirun, tmp_path):
    """A field pulls a chain's ends apart, and the one weak bond is in its middle."""
    table = decks.salt(nvt(1000, 2e-4, thermostat="langevin", electric_field=[300, 0, 0]))
    places = [[40 + 0.95 * (n - 34.5), 1, 1] for n in range(70)]
    decks.write_xyz(tmp_path / "chain.xyz", ["minus"] * 35 + ["plus"] * 35, places, [80, 8, 8])
    bonds = [[n, n + 1, "weak" if n == 35 else "firm"] for n in range(1, 70)]
    table |= {
        "system": {"file": tmp_path / "chain.xyz"},
        "species": {
            "chain": decks.ION
            | {"atoms": ["minus"] * 35 + ["plus"] * 35, "bonds": bonds, "exclude": "1-2"}
        },
        "site": {"plus": {"charge": 1}, "minus": {"charge": -1}},
        "bond": {
            "weak": {"form": "fene", "k": 1, "r0": 1.5, "sigma": 1, "epsilon": 1},
            "firm": {"k": 1000, "r0": 0.95},
        },
    }
    decks.write_deck(tmp_path / "deck.toml", table)
    done = mpirun(tmp_path, "-n", 2, *decks.COMMAND, "run", "deck.toml")
    assert done.returncode == 3, done.stderr
    assert done.stderr.count("atom 35 (chain.minus) broke its FENE bond to atom 36") == 1, (
        done.stderr
    )
    assert machine(tmp_path / "deck.out")["owners"][34:36].tolist() == [0, 1]


def test_no_room_for_the_shared_copy(mpirun, tmp_path):
    decks.write_deck(tmp_path / "deck.toml", decks.argon(nvt(5)))
    program = (
        "import resource; from essmd.parallel.launch import world; world();"
        "from essmd.parallel import orders; orders._SHARED_FROM = 64; orders._PATIENCE = 1;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000));"
        "from essmd.cli.main import main; main()"
    )
    done = mpirun(
        tmp_path,
        "-n",
        2,
        sys.executable,
        "-c",
        program,
        "run",
        "deck.toml",
        env={"TMPDIR": str(tmp_path)},
    )
    assert done.returncode and "Traceback" not in done.stderr
    assert done.stderr.count("Set TMPDIR to another folder") == 1
    assert not list(tmp_path.glob("essmd-*"))
