"""Each study against something independent, and how honest its error bars are over many seeds.

Four small systems: ions in a solvent, a salt between electrodes, two ions on a spring, and a film
of argon. Each seed is analysed alone with its own default windows, and their pool stands for the
long run. An earlier stage settles them.
"""

import numpy as np
from error_bars import coverage
from harness import TINY, Table, few, parse_options, print_table, run_all

from essmd.analysis.analyze import analyze
from essmd.analysis.result import with_error
from essmd.analysis.table import Analysis

ATOM = {"mass": 1, "sigma": 1, "epsilon": 1}
TARGETS, VOLTAGE = few((1.0, 1.5, 2.0), 1), 1.5
SHELLS = {"pairs": "cation-solvent,cation-anion", "cutoff": 1.5}
NUMBERS = {
    "onsager": ("every mixture", {}, ("onsager", "transference", "ionicity")),
    "solvation": ("mixture", SHELLS, ("coordination", "residence_time", "free", "paired")),
    "capacitance": ("plus", {}, ("capacitance", "capacitance_integral")),
    "tension": ("film", {}, ("surface_tension",)),
}
CURVES = {
    "structure-factor": ("mixture", {"k_max": 7, "stride": 4}, "charge"),
    "diffusion": ("mixture", {"layers": 2}, "solvent"),
    "potential": ("plus", {"bins": 35}, "voltage"),
}


def salt(pairs: int, box: object, steps: int, output: Table, **stage: object) -> Table:
    nvt = {"kind": "nvt", "temperature": 1.0, "timestep": 0.01} | stage
    ion, silent = ATOM | {"count": pairs}, dict.fromkeys(output, 0)
    return {
        "units": "lj",
        "system": {"box": box},
        "species": {"cation": ion | {"charge": 1}, "anion": ion | {"charge": -1}},
        "lennard_jones": {"cutoff": "wca"},
        "electrostatics": {"method": "ewald", "bjerrum_length": 2.0, "tolerance": 3e-3},
        "stage": [
            {"kind": "minimize", "steps": 50},
            nvt | {"name": "settle", "steps": steps // 10} | silent,
            nvt | {"steps": steps},
        ],
        "output": {"log_every": 100, "trajectory_format": "dcd"} | output,
    }


def mixture(steps: int) -> Table:
    deck = salt(12, 5.5, steps, {"trajectory_every": 25, "current_every": 4})
    deck["species"]["solvent"] = ATOM | {"count": 56, "charge": 0}
    return deck


def capacitor(steps: int, voltage: float) -> Table:
    output = {"log_every": 20, "trajectory_every": 40}
    deck = salt(3, [4, 4, 7], steps, output, thermostat="langevin", thermostat_time=1.5)
    for ion in deck["species"].values():
        ion["region"] = ["*", "*", [2.8, 4.7]]
    for name, z, own in (("low", 2, 0), ("top", 5.5, voltage)):
        deck["species"][name] = ATOM | {"count": 16, "fixed": True, "charge": 0}
        deck["species"][name]["positions"] = ["*", "*", z]
        deck.setdefault("electrode", {})[name] = {"species": name, "eta": 2.5, "voltage": own}
    return deck | {"electrostatics": {"method": "pme", "bjerrum_length": 1.0, "tolerance": 3e-3}}


def two_ions(steps: int, target: float | None) -> Table:
    output = {"log_every": 20, "trajectory_every": 0} if target else {"trajectory_every": 20}
    deck = salt(1, 4.4, steps, output, thermostat="langevin", thermostat_time=0.5)
    spring = {"kind": "distance", "atoms": "cation", "origin": "anion", "k": 8, "target": target}
    return deck | ({"restraint": {"r": spring}} if target else {})


def film(steps: int) -> Table:
    deck = salt(0, [5.5, 5.5, 18], steps, {"stress_every": 10, "trajectory_every": 0})
    for stage in deck["stage"][1:]:
        stage["temperature"] = 0.7
    del deck["electrostatics"]
    argon = ATOM | {"count": 170, "region": ["*", "*", [5.5, 12.5]]}
    return deck | {"species": {"Ar": argon}, "lennard_jones": {"cutoff": 2.5}}


def shown(found: Analysis, quantity: str, species: str | None = None) -> str:
    return with_error(*found.number(quantity, species))


def independent_checks(folders: dict[str, list[str]]) -> list[list[str]]:
    onsager, plain = (analyze(w, folders["mixture"], skip=0) for w in ("onsager", "conductivity"))
    parts = onsager["value"][onsager["quantity"] == "onsager"]
    both = analyze("capacitance", folders["plus"] + folders["minus"], skip=0)
    windows = [folder for target in TARGETS for folder in folders[f"window {target}"]]
    pmf = analyze("pmf", windows, skip=0, bins=3 if TINY else 16)
    rdf = analyze("rdf", folders["free"], skip=0, pairs="cation-anion", bins=1 if TINY else 44)
    g, error = (
        np.interp(pmf["r"], rdf["r"], rdf[name]).clip(1e-9)
        for name in ("cation-anion", "error.cation-anion")
    )
    noise = np.sqrt(np.mean(pmf["error.pmf"] ** 2 + (error / g) ** 2))
    return [
        [
            "Σ of Onsager's, and the conductivity",
            f"{parts @ [1, 2, 1]:.5f}",
            shown(plain, "conductivity"),
        ],
        ["The cations' transference", shown(onsager, "transference", "cation"), "0.5"],
        [
            "Capacitance: slope, and fluctuations",
            shown(both, "capacitance_slope"),
            shown(both, "capacitance"),
        ],
        [
            f"rms of W + kT ln g, for a W that spans {np.ptp(pmf['pmf']):.2f} kT",
            f"{np.std(pmf['pmf'] + np.log(g)):.3f}",
            f"0, to about {noise:.3f}",
        ],
    ]


def number_rows(folders: dict[str, list[str]]) -> list[list[str]]:
    rows = []
    for what, (system, options, quantities) in NUMBERS.items():
        singles = analyze(what, folders[system], each=True, skip=0, **options).results
        every = [number for one in singles for number in one.numbers]
        for label in dict.fromkeys(n.label for n in every if n.quantity in quantities):
            own = [(n.estimate.value, n.estimate.error) for n in every if n.label == label]
            values, errors = np.array(own).T
            mean = with_error(values.mean(), values.std(ddof=1) / len(values) ** 0.5)
            rows.append([label, mean, *coverage(values, errors, values.mean())])
    return rows


def curve_rows(folders: dict[str, list[str]]) -> list[list[str]]:
    """The pmf's bins follow each seed's own range, so it is read at fixed places."""
    rows, seeds = [], len(folders["mixture"])
    for what, (system, options, column) in CURVES.items():
        table = analyze(what, folders[system], each=True, skip=0, **options)
        values, errors = (table[name].reshape(seeds, -1) for name in (column, f"error.{column}"))
        varies = values.std(axis=0) > 1e-9
        cells = coverage(values[:, varies], errors[:, varies], values[:, varies].mean(axis=0))
        rows.append([f"{what}, every point of {column}", "", *cells])
    sweeps = zip(*(folders[f"window {target}"] for target in TARGETS), strict=True)
    curves = [analyze("pmf", sweep, skip=0, bins=3 if TINY else 16) for sweep in sweeps]
    values, errors = (
        np.array([np.interp(np.arange(1.0, 1.9, 0.2), one["r"], one[name]) for one in curves])
        for name in ("pmf", "error.pmf")
    )
    return [*rows, ["pmf, at five distances", "", *coverage(values, errors, values.mean(axis=0))]]


def main() -> None:
    options = parse_options(__doc__, "studies")
    steps = 4000 if options.quick else 40_000
    systems = {
        "mixture": mixture(max(steps, 12_000)),  # shorter, a layer's diffusion has no plateau
        "film": film(steps // 2),
        "plus": capacitor(steps, VOLTAGE),
        "minus": capacitor(steps, -VOLTAGE),
        "free": two_ions(5 * steps, None),
        **{f"window {target}": two_ions(steps, target) for target in TARGETS},
    }
    # A late window is rare and noisy, so Onsager's rows need more seeds to show their scatter.
    seeds = {name: few(range({"free": 4, "mixture": 100}.get(name, 20))) for name in systems}
    decks = {
        f"{name} {seed}": deck | {"seed": 100 * index + seed}
        for index, (name, deck) in enumerate(systems.items())
        for seed in seeds[name]
    }
    runs = run_all(decks, options.folder)
    folders = {name: [str(runs[f"{name} {n}"].folder) for n in own] for name, own in seeds.items()}
    folders |= {"every mixture": folders["mixture"], "mixture": folders["mixture"][:20]}
    print_table("Independent checks", ["What", "Found", "Should be"], independent_checks(folders))
    print_table(
        "20 seeds, and 100 for Onsager's; honest error bars give 68%, 95% and 1",
        ["Quantity", "Mean", "Within 1 error", "Within 2", "Error over scatter"],
        number_rows(folders) + curve_rows(folders),
    )


if __name__ == "__main__":
    main()
