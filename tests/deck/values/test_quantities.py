from functools import reduce

import pytest

from essmd.deck import Deck


def test_converted_values_equal_the_plain_numbers(brine):
    deck = Deck.load(brine)
    assert deck.system.box == (25, 25, 25)
    assert (deck.species["Na"].sigma, deck.lennard_jones.cutoff) == (2.8, 9)
    assert (deck.electrostatics.alpha, deck.electrostatics.splitting) == (0.3, "gaussian")
    assert (deck.stages[0].temperature, deck.stages[0].steps) == (298.15, 1000)


@pytest.mark.parametrize(
    ("key", "spellings", "expected"),
    [
        ("species.Na.sigma", ["3 Å", "3\u212b", "3 A", "3 angstroms", ".3nm", "0.3\u00a0nm"], 3),
        ("species.Na.epsilon", ["0.65 kJ/mol", "0.65 kj / mol", "0.65 kJ mol⁻¹"], 0.1553537),
        ("species.Na.epsilon", ["0.2 eV", "200 meV"], 4.612110),
        ("species.Na.epsilon", ["119.8 K"], 0.2380671),
        ("species.Na.charge", ["−2 e", "-2e"], -2),
        ("species.Na.mass", ["23 g/mol", "23 Da", "0.023 kg/mol"], 23),
        ("electrostatics.alpha", ["0.3 1/Å", "0.3 Å⁻¹", "0.3 A^-1", "3/nm", "3 nm-1"], 0.3),
        ("system.density", ["1 g/cm3", "1 g/cm³", "1 g cm^-3", "1e3 kg/m3", "1 g/ml"], 1),
        ("stage.0.force_tolerance", ["418.4 kJ/mol/nm", "10 kcal/mol/A"], 10),
    ],
)
def test_spellings_of_units(brine, key, spellings, expected):
    built = {"system.density": 1, "species.water.count": 9, "species.Na.count": 1}
    built |= {"species.Na.mass": 1, "stage": [{"kind": "minimize"}]}
    for spelling in spellings:
        changes = built | {key.replace(".0.", ".minimize."): spelling}
        plain = Deck.load(brine, set=changes, unset=["system.file"]).to_dict()
        value = reduce(lambda table, part: table[0 if part == "0" else part], key.split("."), plain)
        assert value == pytest.approx(expected, rel=1e-6), spelling
