"""The same salt water in GROMACS, with its own tools for the density and the displacements."""

import subprocess
from pathlib import Path

import numpy as np
from harness import mean_of

from essmd.formats.trajectory import iter_frames
from essmd.results import Run
from essmd.statistics import mean_and_error

# SPC/E and Joung and Cheatham's ions, in nm and kJ/mol, written apart from essmd's presets.
TOPOLOGY = """
[ defaults ]
1 2 no 1 1
[ atomtypes ]
OW 8 15.9994 0 A 0.316555789 0.6501696
HW 1 1.008 0 A 0 0
NA 11 22.98977 0 A 0.215954 1.475453
CL 17 35.453 0 A 0.483045 0.0534924
[ moleculetype ]
SOL 2
[ atoms ]
1 OW 1 SOL OW 1 -0.8476
2 HW 1 SOL HW1 1 0.4238
3 HW 1 SOL HW2 1 0.4238
[ settles ]
1 1 0.1 0.163298
[ exclusions ]
1 2 3
2 1 3
3 1 2
[ moleculetype ]
NA 1
[ atoms ]
1 NA 1 NA NA 1 1
[ moleculetype ]
CL 1
[ atoms ]
1 CL 1 CL CL 1 -1
[ system ]
salt water
[ molecules ]
SOL {water}
NA {Na}
CL {Cl}
"""

PARAMETERS = """
integrator = md
dt = 0.002
nsteps = {steps}
nstlist = 20
nstenergy = 100
nstxout-compressed = 250
coulombtype = PME
rcoulomb = 0.9
rvdw = 0.9
dispcorr = EnerPres
tcoupl = v-rescale
tc-grps = System
tau-t = 1
ref-t = 298
pcoupl = c-rescale
tau-p = 2
ref-p = 1
compressibility = 4.5e-5
gen-vel = yes
gen-temp = 298
gen-seed = 1
ld-seed = 1
"""
_SETTLING, _BLOCKS = 10, 5  # ps, and parts of the rest


def run_gromacs(start: Run, folder: Path, picoseconds: int) -> str:
    def gmx(*arguments: object, answer: str = "") -> None:
        command = ["gmx", "-nobackup", *map(str, arguments)]
        subprocess.run(
            command, cwd=folder, input=answer, text=True, check=True, capture_output=True
        )

    def table(name: str) -> np.ndarray:
        return np.loadtxt(folder / name, comments=("#", "@"))

    folder.mkdir(exist_ok=True)
    if not (folder / "confout.gro").exists():
        frame = next(iter_frames(start.folder / "final.xyz"))
        counts = {species["name"]: species["count"] for species in start.summary["species"]}
        order = np.argsort([("water", "Na", "Cl").index(s) for s in frame.species], kind="stable")
        names = (
            ["OW", "HW1", "HW2"] * counts["water"] + ["NA"] * counts["Na"] + ["CL"] * counts["Cl"]
        )
        rows = [
            f"{1:5}{'X':5}{name:>5}{1:5}{x:11.6f}{y:11.6f}{z:11.6f}"
            for name, (x, y, z) in zip(names, frame.positions[order] / 10, strict=True)
        ]
        box = " ".join(map(str, frame.box / 10))
        (folder / "conf.gro").write_text("\n".join(["salt water", str(len(rows)), *rows, box, ""]))
        (folder / "topol.top").write_text(TOPOLOGY.format(**counts))
        (folder / "grompp.mdp").write_text(PARAMETERS.format(steps=500 * (picoseconds + _SETTLING)))
        gmx("grompp")
        gmx("mdrun", "-nt", 1)

    gmx("energy", "-b", _SETTLING, answer="Density\n")
    density, error = mean_and_error(table("energy.xvg")[:, 1] / 1000)
    lines = [f"GROMACS, {picoseconds} ps of NPT", f"density {density:.4f} ± {error:.4f} g/cm³"]
    slopes = []
    for begin in _SETTLING + np.arange(_BLOCKS) * picoseconds / _BLOCKS:
        span = ["-b", begin, "-e", begin + picoseconds / _BLOCKS, "-trestart", 0.5, "-maxtau", 10]
        gmx(
            "msd",
            "-f",
            "traj_comp.xtc",
            "-s",
            "topol.tpr",
            *span,
            "-sel",
            "name OW; name NA; name CL",
            "-o",
            "msd.xvg",
        )
        curves = table("msd.xvg")[4:]  # from 2 ps
        slopes.append(np.polyfit(curves[:, 0], curves[:, 1:], 1)[0] / 6 * 1e3)
    for name, values in zip(("water", "Na", "Cl"), np.transpose(slopes), strict=True):
        lines.append("diffusion of {} {:.2f} ± {:.2f} e-9 m²/s".format(name, *mean_of(values)))
    return "\n".join(lines)
