"""An analysis's options, from what a user typed to numbers in the run's units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite

from ..arguments import as_count, as_flag, wrong_argument
from ..deck.values.quantities import (
    INVERSE_LENGTH,
    LENGTH,
    TIME,
    Dimension,
    convert,
    split_quantity,
)
from ..errors import InputError

Quantity = float | str  # text may carry a unit
Names = str | Sequence[str]  # each may be a list with commas

_VISCOSITY = Dimension("a viscosity", "ετ/σ³", {"mPa·s": 1.0, "cP": 1.0, "Pa·s": 1e3})
_MOST_BINS, _MOST_LAYERS = 10_000, 200


@dataclass(frozen=True)
class Options:
    """The options of `essmd analyze` that observables use, in the deck's units."""

    fit: tuple[float, float] | None = None
    stride: int = 1
    reach: float | None = None
    bins: int | None = None
    pairs: tuple[str, ...] = ()
    axis: str | None = None
    around: str | None = None
    viscosity: float | None = None  # as it is reported
    columns: tuple[str, ...] = ()
    atoms: tuple[str, ...] = ()
    centres: bool = False
    reference: str = "mass"
    cutoff: tuple[float, ...] = ()
    absence: float | None = None
    k_max: float | None = None
    layers: int | None = None
    restraint: str | None = None

    @classmethod
    def read(
        cls,
        units: str,
        *,
        fit: str | Sequence[Quantity] | None = None,
        stride: int = 1,
        reach: Quantity | None = None,
        bins: int | None = None,
        pairs: Names = (),
        axis: str | None = None,
        around: str | None = None,
        viscosity: Quantity | None = None,
        columns: Names = (),
        atoms: Names = (),
        centres: bool = False,
        reference: str = "mass",
        cutoff: Quantity | Sequence[Quantity] = (),
        absence: Quantity | None = None,
        k_max: Quantity | None = None,
        layers: int | None = None,
        restraint: str | None = None,
    ) -> "Options":
        """Check the options as they were typed, for a run in these units."""
        if axis not in (None, "x", "y", "z"):
            raise InputError(f"--axis: must be x, y or z, not {axis!r}.")
        if as_flag("centres", centres) and (atoms or pairs):
            raise InputError(
                "--centres: takes every species, so it cannot go with --atoms or --pairs. In "
                "those, write SPECIES.com for a centre of mass."
            )
        if atoms and pairs:
            raise InputError("--pairs: names its own atoms, so it cannot go with --atoms.")
        typed = cutoff if isinstance(cutoff, tuple | list) else [cutoff]
        lengths = [part for one in typed for part in str(one).split(",")]
        return cls(
            None if fit is None else _window(fit, units),
            _count("stride", stride, 10**9),
            None if reach is None else _positive("reach", reach, LENGTH, units),
            None if bins is None else _count("bins", bins, _MOST_BINS),
            split_names("pairs", pairs),
            axis,
            around,
            None if viscosity is None else _positive("viscosity", viscosity, _VISCOSITY, units),
            split_names("columns", columns),
            split_names("atoms", atoms),
            centres,
            str(reference),
            tuple(_positive("cutoff", one, LENGTH, units) for one in lengths),
            None if absence is None else read_quantity("absence", absence, TIME, units),
            None if k_max is None else _positive("k-max", k_max, INVERSE_LENGTH, units),
            None if layers is None else _count("layers", layers, _MOST_LAYERS),
            None if restraint is None else str(restraint),
        )


def read_quantity(option: str, given: Quantity, dimension: Dimension, units: str) -> float:
    """A number that is not negative, in the deck's units, from text such as `20ps`."""
    parts = split_quantity(str(given))
    if parts is None:
        raise InputError(f"--{option}: must be {dimension.name}, not {given!r}.")
    number, unit = parts
    if unit and units == "lj":
        raise InputError(f"--{option}: the run is in lj units, so leave out the unit {unit!r}.")
    try:
        value = convert(number, unit, dimension) if unit else float(number)
    except ValueError as error:
        raise InputError(f"--{option}: {error}") from None
    if value < 0 or not isfinite(value):
        raise InputError(f"--{option}: must be finite and not negative, not {given!r}.")
    return value


def split_names(option: str, given: Names) -> tuple[str, ...]:
    """The distinct names in one list with commas, or in several."""
    if not isinstance(given, Iterable):
        raise wrong_argument(f"--{option}", "a name, or a list of names", given)
    lists = [given] if isinstance(given, str) else given
    return tuple(dict.fromkeys(name.strip() for names in lists for name in str(names).split(",")))


def _positive(option: str, given: Quantity, dimension: Dimension, units: str) -> float:
    if value := read_quantity(option, given, dimension, units):
        return value
    raise InputError(f"--{option}: must be above zero.")


def _count(option: str, given: int, most: int) -> int:
    if not 1 <= as_count(f"--{option}", given) <= most:
        raise InputError(f"--{option}: must be a whole number from 1 to {most:,}, not {given!r}.")
    return given


def _window(given: str | Sequence[Quantity], units: str) -> tuple[float, float]:
    ends = given if isinstance(given, tuple | list) else str(given).split(":")
    times = [read_quantity("fit", end, TIME, units) for end in ends]
    if len(times) != 2 or times[0] >= times[1]:
        example = "2ps:10ps" if units == "real" else "2:10"
        raise InputError(f"--fit: must be a time and a later one, as in {example}, not {given!r}.")
    return times[0], times[1]
