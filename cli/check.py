"""essmd check."""

from collections.abc import Iterator
from typing import Any

import click

from ..units import UNITS, Units
from .console import print_json, table
from .options import deck_options, json_option, load_deck

_MOST_ROWS = 40  # of a table that is shown whole; forty types have 820 pairs


@click.command(short_help="Validate a deck, and show what it would run.")
@deck_options
@json_option
def check(
    source: str,
    assignments: tuple[str, ...],
    removals: tuple[str, ...],
    threads: int | None,
    as_json: bool,
) -> None:
    """Validate DECK without running it, and show the system and settings that it resolves to."""
    from ..build.engine import build_engine
    from ..inspection import describe

    engine = build_engine(load_deck(source, assignments, removals), threads)
    engine.check_contacts()
    found = describe(engine)
    if as_json:
        print_json(found)
        return
    sums = [term.plan.options for term in engine.force_field.sums]
    is_rough = any(one.method == "rbe" and one.batch == "auto" for one in sums)
    click.echo("\n".join(_lines(found, is_rough)))
    engine.notes = found["notes"]
    engine.log_remarks()


def _lines(found: dict[str, Any], batch_is_rough: bool) -> Iterator[str]:
    from ..model.cell import Cell

    units = UNITS[found["units"]]
    if found["title"]:
        yield f"{found['title']}\n"
    species = [
        f"{count:,} {name}" + " (fixed)" * (name in found["fixed"])
        for name, count in found["species"].items()
    ]
    yield f"System, in {units.name} units"
    yield from table(
        [
            [
                "atoms",
                f"{found['atoms']:,}, with {found['degrees_of_freedom']:,} degrees of freedom",
            ],
            ["species", ", ".join(species)],
            ["box", Cell(found["cell"]).describe(units.length_unit)],
            ["density", f"{found['density']:.5g} {units.density_unit}"],
            ["net charge", found["net_charge"]],
        ]
    )
    yield "\nSites"
    yield from _records(found["sites"])
    mixing = f", by {found['mixing']} mixing unless given" if found["mixing"] else ""
    others = found["other_pairs"]
    for title, records in {
        f"Lennard-Jones pairs{mixing}": found["pairs"],
        "Born pairs": [pair for pair in others if pair["form"] == "born"],
        "Tabulated pairs": [pair for pair in others if pair["form"] == "table"],
        "Molecules": [one | {"om": one["om"] or None} for one in found["molecules"]],
        "Bonds in each molecule": found["bonds"],
        "Angles in each molecule": found["angles"],
        "Dihedrals in each molecule": found["dihedrals"],
        "Impropers in each molecule": found["impropers"],
        "Scaled, listed and held pairs in each molecule": found["special_pairs"],
        "Restraints": found["restraints"],
        "Slab, with the gap that is added for the forces": [found["slab"]] * bool(found["slab"]),
        "Slit, to which the density refers": [found["slit"]] * bool(found["slit"]),
        "Electrodes": found["electrodes"],
    }.items():
        if records:
            yield f"\n{title}"
            yield from _records(records)
    yield "\nElectrostatics"
    yield from table(list(found["electrostatics"].items()))
    if found["dispersion"]:
        yield "\nLong-range dispersion"
        yield from table(list(found["dispersion"].items()))
    if found["stages"]:
        yield "\nStages"
        yield from table([_stage_row(stage, units, batch_is_rough) for stage in found["stages"]])
    yield "\nResources"
    yield from table(
        [
            ["kernels", f"{found['simd']}, {found['precision']} precision"],
            ["threads", found["threads"]],
            ["memory", f"about {_size(found['memory_bytes'])}"],
            ["disk", f"about {_size(found['disk_bytes'])}"],
        ]
    )


def _records(records: list[dict[str, Any]]) -> list[str]:
    if len(records) > _MOST_ROWS:
        rest = f"  and {len(records) - _MOST_ROWS // 2:,} more, which --json lists"
        return [*_records(records[: _MOST_ROWS // 2]), rest]
    keys = list(dict.fromkeys(key for record in records for key in record))
    keys = [key for key in keys if any(record.get(key) is not None for record in records)]
    rows = [[record.get(key) for key in keys] for record in records]
    return table([keys, *(["" if cell is None else cell for cell in row] for row in rows)])


def _stage_row(stage: dict[str, Any], units: Units, batch_is_rough: bool) -> list[str]:
    if stage["kind"] == "minimize":
        return [stage["name"], f"up to {stage['steps']:,} steps", "", "", ""]
    batches = stage["batch"], stage["dispersion_batch"]
    driving, sizes = [], " and ".join(f"{size:,}" for size in batches if size is not None)
    if near := stage["near_cutoff"]:
        driving.append(f"forces past {near:g} {units.length_unit} every {stage['far_steps']} steps")
    if "ramp" in stage:
        driving.append("from {:g} to {:g} ".format(*stage["ramp"]) + units.temperature_unit)
    if "electric_field" in stage:
        driving.append(
            "field [{:g}, {:g}, {:g}] ".format(*stage["electric_field"]) + units.field_unit
        )
    return [
        stage["name"],
        f"{stage['steps']:,} steps of {stage['timestep']:g} {units.time_unit}",
        f"bath {stage['bath']}",
        f"batch {'roughly ' * batch_is_rough}{sizes}" if sizes else "",
        ", ".join(driving),
    ]


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
