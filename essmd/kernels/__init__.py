"""Chooses and loads a build of the Cython kernels: arrays in, arrays out."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, cast

from ..errors import InputError

if TYPE_CHECKING:
    from . import _forces, _motion
    from ._index import Index as Index

SIMD_BUILDS = ("avx512", "avx2", "baseline")
_LARGEST_BLOCK = 4096  # atoms: keeps a block in cache, and its float32 coordinates small
_in_double: dict[str, "_forces.Module"] = {}  # those loaded, which a mixed run may use too


@contextmanager
def _brief_spinning() -> Iterator[None]:
    """By default OpenMP's idle threads spin for milliseconds, which cripples runs that share
    cores. The runtime reads this setting once, as it loads."""
    if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & set(os.environ):
        yield
        return
    os.environ["GOMP_SPINCOUNT"] = "10000"
    try:
        yield
    finally:
        del os.environ["GOMP_SPINCOUNT"]


def _load(name: str) -> ModuleType:
    try:
        with _brief_spinning():
            return import_module(f"{__name__}.{name}")
    except ModuleNotFoundError as error:
        error.msg += (
            ". The kernels are not built here. If this is the source folder, start Python in "
            "another one, or install with `pip install -e .`"
        )
        raise


_cpu = _load("_cpu")
HAS_OPENMP: bool = _cpu.openmp
CPU_MAKER: str = _cpu.maker  # makers differ in the last bits of 1/√x
if not TYPE_CHECKING:
    Index = _load("_index").Index


def usable_simd() -> list[str]:
    """The builds that this CPU can run, fastest first."""
    return [name for name in SIMD_BUILDS if getattr(_cpu, name, True)]


def chosen_simd() -> str:
    """The fastest build, unless ESSMD_SIMD names another."""
    usable = usable_simd()
    wanted = os.environ.get("ESSMD_SIMD", "").strip().lower() or usable[0]
    if wanted not in usable:
        problem = "this CPU lacks it" if wanted in SIMD_BUILDS else "there is no such build"
        raise InputError(
            f"ESSMD_SIMD={wanted}: {problem}. Unset it, or choose one of {', '.join(usable)}."
        )
    return wanted


@dataclass(frozen=True)
class Backend:
    """How the arithmetic is done. The thread count never changes a result."""

    simd: str
    precision: str
    threads: int

    def share_out(self, atoms: int) -> tuple[int, int]:
        """The blocks and the threads for a sum over this many atoms.

        The blocks are a power of two near √N/9: more feed more threads, but each has its overhead.
        """
        blocks = 1
        while (18 * blocks) ** 2 <= atoms or atoms > blocks * _LARGEST_BLOCK:
            blocks *= 2
        return blocks, self.threads

    def cap_threads(self, most: int) -> None:
        """For this whole process, until it is called again."""
        self.motion.cap_threads(most)
        for module in (self.forces, *_in_double.values()):
            module.cap_threads(most)

    @cached_property
    def forces(self) -> "_forces.Module":
        """The compiled force kernels for this instruction set and precision."""
        module = cast("_forces.Module", _load(f"_forces_{self.simd}_{self.precision}"))
        return _in_double.setdefault(self.simd, module) if self.precision == "double" else module

    @cached_property
    def motion(self) -> "_motion.Module":
        """The compiled kernels that move atoms, for this instruction set."""
        return cast("_motion.Module", _load(f"_motion_{self.simd}"))
