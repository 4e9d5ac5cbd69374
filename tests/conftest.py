from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference data, which is kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the public reference data is not at {folder}")
    return folder
