from pathlib import Path

import pytest

from essmd.deck import Deck

GOOD = Path(__file__).parent / "good"


@pytest.fixture
def electrolyte():
    return GOOD / "electrolyte.toml"


@pytest.fixture
def brine():
    return GOOD / "brine.toml"


@pytest.fixture
def load_text(tmp_path):
    """Loads a deck from text or bytes, by way of a file."""

    def load(text, **overrides):
        path = tmp_path / "typed.toml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return Deck.load(path, **overrides)

    return load
