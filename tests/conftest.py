import gc
import logging
import os
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest

from essmd.kernels import SIMD_BUILDS, Backend, usable_simd

STRUCTURES = Path(__file__).parent / "structures"
SLOW_FILES = {
    *("test_ranks", "test_scripts", "test_docs", "test_bath", "test_barostat", "test_stages"),
    *("test_resume", "test_run", "test_failures", "test_commands", "test_report", "test_promises"),
}


def pytest_configure():
    """Workers share the cores: each has one thread unless a test asks for more, and idle threads
    sleep. They inherit this."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="passive")


def pytest_collection_modifyitems(items):
    """A worker takes a whole file, so the slow ones go first, and the workers end together."""
    items.sort(key=lambda item: item.path.stem not in SLOW_FILES)


def pytest_collection_finish():
    gc.freeze()  # the libraries' objects, which every full collection would otherwise walk


@pytest.fixture(scope="session", autouse=True)
def no_waiting_for_the_disk():
    """No test can cut the power."""
    with patch("os.fsync", lambda descriptor: None):
        yield


@pytest.fixture(autouse=True)
def usual_log_level():
    """A script that an earlier test ran in this process may have set its own."""
    logging.getLogger("essmd").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference data, which is kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the public reference data is not at {folder}")
    return folder


@pytest.fixture(params=SIMD_BUILDS)
def simd(request, monkeypatch):
    if request.param not in usable_simd():
        pytest.skip(f"this CPU lacks {request.param}")
    monkeypatch.setenv("ESSMD_SIMD", request.param)
    return request.param


@pytest.fixture(params=["mixed", "double"])
def precision(request):
    return request.param


@pytest.fixture
def backend(simd, precision):
    return Backend(simd, precision, 2)


@pytest.fixture(scope="session")
def liquid_water(tmp_path_factory):
    """The final.xyz of 216 waters at 298 K."""
    return stored_liquid("water", tmp_path_factory)


@pytest.fixture(scope="session")
def liquid_salt(tmp_path_factory):
    """The final.xyz of 128 ions at T = 1."""
    return stored_liquid("salt", tmp_path_factory)


@pytest.fixture(scope="session")
def liquid_argon(tmp_path_factory):
    """The final.xyz of 256 Lennard-Jones atoms at T = 1."""
    return stored_liquid("argon", tmp_path_factory)


def stored_liquid(name, tmp_path_factory):
    """A copy, so that no test can change the stored one."""
    copy = tmp_path_factory.mktemp(name) / "final.xyz"
    return shutil.copyfile(STRUCTURES / f"{name}.xyz", copy)
