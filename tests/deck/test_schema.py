import json

import decks
import jsonschema
import pytest
import tomli

from essmd.deck import Deck, shipped_decks
from essmd.deck.schema import json_schema
from essmd.errors import InputError

VALIDATOR = jsonschema.Draft7Validator(json_schema())


def test_the_command_prints_a_valid_schema_with_meanings_and_defaults(tmp_path):
    schema = json.loads(decks.command(tmp_path, "schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    tolerance = schema["properties"]["electrostatics"]["properties"]["tolerance"]
    assert tolerance["default"] == 1e-4 and "force error" in tolerance["description"]


@pytest.mark.parametrize("name", shipped_decks())
def test_shipped_decks_fit_as_written_and_as_recorded(name):
    VALIDATOR.validate(tomli.loads(shipped_decks()[name]))
    VALIDATOR.validate(tomli.loads(Deck.load(name).to_toml()))


@pytest.mark.parametrize("cutoff", ["0.9 nm", "9Å", "9e-1 nm", ".9 nm"])
def test_a_value_may_carry_its_unit(cutoff):
    deck = tomli.loads(shipped_decks()["water"])
    deck["lennard_jones"]["cutoff"] = cutoff
    deck["electrostatics"]["alpha"] = "3 1/nm"
    VALIDATOR.validate(deck)
    assert Deck.from_dict(deck).lennard_jones.cutoff == 9


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ('units = "real"', ""),
        ("seed = 1", "sead = 1"),
        ("count = 888", "count = 88.8"),
        ("count = 888", "count = 0"),
        ("density = 1.03", "box = [30, 30]"),
        ('model = "spce"', 'model = "tip4p"'),
        ("[salt.NaCl]", '[salt."Na Cl"]'),
        ('anion = "Cl"', ""),
        ("cutoff = 9.0", 'cutoff = "long"'),
        ("cutoff = 9.0", 'cutoff = "9e0"'),
        ("tail = true", "tail = 1"),
        ('kind = "npt"', 'kind = "nvt"'),
        ('pressure = "1 bar"', ""),
        ('duration = "100 ps"', ""),
        ('duration = "100 ps"', 'duration = "100 ps"\nsteps = 5'),
        ("trajectory_every = 500", "trajectory_species = []"),
    ],
)
def test_schema_and_reader_refuse_alike(good, bad):
    deck = tomli.loads(shipped_decks()["salt-water"].replace(good, bad))
    assert not VALIDATOR.is_valid(deck)
    with pytest.raises(InputError):
        Deck.from_dict(deck)
