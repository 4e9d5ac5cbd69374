"""What every table is made of, and the keys above the first table."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from ...limits import LENGTHS, MAX_ATOMS, PARAMETERS
from ..values import quantities as q
from ..values.numbers import Count, Number
from ..values.reader import Reader
from ..values.words import Choice, Flag, Text

UnitsName = Literal["lj", "real"]
Precision = Literal["mixed", "double"]

SEED = Count(0, 2**63 - 1)
LENGTH = Number(*LENGTHS, q.LENGTH)
Length = Annotated[float, LENGTH]
Size = Annotated[float, Number(0, LENGTH.most, q.LENGTH)]
Depth = Annotated[float, Number(*PARAMETERS["epsilon"], q.WELL_DEPTH)]
Ordinal = Annotated[int, Count(1, MAX_ATOMS)]
Switch = Annotated[bool, Flag()]


def Key(meaning: str, default: Any = ..., *, otherwise: str = "") -> Any:
    """Declare a table's key, with its meaning for users and its default.

    `otherwise` says what holds without the key, where that is no one value.
    """
    return Field(default, description=meaning, json_schema_extra={"otherwise": otherwise})


def fallback_of(definition: FieldInfo) -> str:
    """What holds when a key is not given, in words; empty if it has a plain default or none."""
    extra = definition.json_schema_extra
    return str(extra["otherwise"]) if isinstance(extra, dict) else ""


def is_required(definition: FieldInfo) -> bool:
    """Whether a deck must give this key.

    One that the rules fill in from others need not be given.
    """
    return definition.is_required() and not fallback_of(definition)


def reader_of(definition: FieldInfo) -> Reader:
    """The reader that cleans and checks a key's value."""
    # An optional key has its reader one level down: Annotated[type, reader] | None.
    annotations = definition.metadata or get_args(get_args(definition.annotation)[0])
    return next(one for one in annotations if isinstance(one, Reader))


class Table(BaseModel):
    """An immutable table of keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def derived_keys(self) -> set[str]:
        """The keys whose values follow from others, so that a recorded deck leaves them out."""
        return set()

    def unused_keys(self) -> dict[str, str]:
        """The keys that have no effect here, each with the setting that makes it so."""
        return {}


def summary_of(model: type[Table]) -> str:
    """What a table is for: the first line of its docstring, which is written for users."""
    return (model.__doc__ or "").partition("\n")[0]


_T = TypeVar("_T", bound=Table | float)


class ByName(Mapping[str, _T]):
    """Values in the deck's order. Unlike a mapping proxy, it can be pickled and hashed."""

    def __init__(self, tables: Mapping[str, _T]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> _T:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._tables)


class Settings(Table):
    """What holds for the whole run."""

    format: Annotated[int, Count(1, 1)] = Key("The version of the deck's format", 1)
    title: Annotated[str, Text()] = Key("Labels the run", "")
    units: Annotated[UnitsName, Choice(UnitsName)] = Key("Reduced units, or LAMMPS's real ones")
    seed: Annotated[int, SEED] | None = Key(
        "Seeds every random number", None, otherwise="drawn and recorded"
    )
    precision: Annotated[Precision, Choice(Precision)] = Key(
        "Of the pair and mode arithmetic. `essmd energy` always works in double precision", "mixed"
    )
