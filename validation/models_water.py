"""TIP4P/2005 at 298 K and 1 bar, beside GROMACS on the same box, if `gmx` is on the PATH."""

import gromacs
from harness import has_peer, parse_options, print_health, print_table, run_all

from essmd.analysis.result import with_error

WATERS, CUTOFF = 360, 8.5  # the model was fitted with these
KILOJOULES = 4.184
AS_IN_GROMACS = {"temperature_at": "half-steps", "thermostat_time": "1 ps"}


def main() -> None:
    options = parse_options(__doc__, "four-site")
    picoseconds = 30 if options.quick else 400
    ambient = {"kind": "npt", "temperature": 298, "pressure": "1 bar", "timestep": 2}
    deck = {
        "units": "real",
        "seed": 1,
        "system": {"density": 0.998},
        "species": {"water": {"model": "tip4p-2005", "count": WATERS}},
        "lennard_jones": {"cutoff": CUTOFF, "tail": True},
        "electrostatics": {},
        "stage": [
            {"kind": "minimize", "steps": 200},
            ambient | {"name": "settle", "duration": "20 ps"},
            ambient | {"duration": f"{picoseconds} ps"},
        ],
        "output": {"trajectory_every": 0},
    }
    minimize, *dynamics = deck["stage"]
    alike = deck | {"stage": [minimize, *(stage | AS_IN_GROMACS for stage in dynamics)]}
    runs, rows = run_all({"defaults": deck, "as in GROMACS": alike}, options.folder), []
    for name, run in runs.items():
        thermo = run.analyze("thermo")
        energy = [KILOJOULES * x for x in thermo.number("potential_per_molecule")]
        found = thermo.number("temperature"), thermo.number("density"), energy
        rows.append([f"essmd, {name}", *(with_error(*one) for one in found)])
    if has_peer("gmx"):
        folder = options.folder / "gromacs"
        gromacs.run(runs["defaults"], folder, picoseconds, "TIP4P", CUTOFF / 10)
        density = [x / 1000 for x in gromacs.mean_of_term(folder, "Density")]
        energy = [x / WATERS for x in gromacs.mean_of_term(folder, "Potential")]
        found = gromacs.mean_of_term(folder, "Temperature"), density, energy
        rows.append(["GROMACS", *(with_error(*one) for one in found)])
    header = ["", "Temperature, K", "Density, g/cm³", "Potential energy, kJ/mol"]
    print_table("TIP4P/2005", header, rows)
    print_health(runs)


if __name__ == "__main__":
    main()
