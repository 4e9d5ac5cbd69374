import codecs

import pytest

from essmd.errors import InputError
from essmd.formats.elements import SYMBOLS, element_of_label
from essmd.formats.text import decode

TEXT = "box = 25 # Å\nseed = 1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding), "deck") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"\x89PNG\r\n\x1a\n\x00\x00\x00", "binary"), (codecs.BOM_UTF16_LE + b"a\x00b", "cut short")],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(InputError, match=f"deck: .*{message}"):
        decode(data, "deck")


def test_symbols_are_in_order_of_atomic_number():
    assert (len(SYMBOLS), SYMBOLS[0], SYMBOLS[16], SYMBOLS[-1]) == (118, "H", "Cl", "Og")


@pytest.mark.parametrize(
    ("label", "alone", "in_molecule"),
    [
        ("NA", "Na", "Na"),
        ("Cl-", "Cl", "Cl"),
        ("SOD", "Na", "Na"),
        ("HW1", "H", "H"),
        ("OH2", "O", "O"),
        ("CA", "Ca", "C"),
        ("MW", None, None),
        ("1", None, None),
    ],
)
def test_labels_suggest_elements(label, alone, in_molecule):
    assert element_of_label(label) == alone
    assert element_of_label(label, in_molecule=True) == in_molecule
