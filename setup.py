"""Builds the kernels: each hot module is translated once, and compiled several ways.

ESSMD_BUILD takes any of these words, joined by commas:
    checked     stop at any index that is out of range
    sanitized   AddressSanitizer and UBSan
    serial      no OpenMP
    no-avx512   leave out those builds, for use only on a CPU that lacks AVX-512
"""

import os
import platform
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("essmd/kernels")
SHARED = "_cython"  # Cython's own support code, which would otherwise be compiled into every build
OPTIONS = set(os.environ.get("ESSMD_BUILD", "").split(",")) - {""}
if unknown := OPTIONS - {"checked", "sanitized", "serial", "no-avx512"}:
    sys.exit(f"ESSMD_BUILD does not know {', '.join(sorted(unknown))}.\n{__doc__}")

INSTRUCTION_SETS: dict[str, tuple[int, list[str]]] = {"baseline": (128, [])}
if platform.machine().lower() in ("x86_64", "amd64"):
    AVX2 = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx2"] = (256, AVX2)
    INSTRUCTION_SETS["avx512"] = (512, [*AVX2, *(f"-mavx512{x}" for x in ("f", "dq", "vl", "bw"))])
    if "no-avx512" in OPTIONS:
        del INSTRUCTION_SETS["avx512"]

# Never -ffast-math or -march=native: results must not depend on the machine that compiled them.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-strict-aliasing"]
FLAGS += ["-fno-wrapv", "-Wno-psabi"]  # Python's own -fwrapv slows index arithmetic
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DEBUGGING = ["-Og", "-g1"] if OPTIONS & {"checked", "sanitized"} else []
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


def translate(module: str, folder: Path) -> Path:
    source = f"{module}.c" if module == SHARED else f"{module}.pyx"
    (extension,) = cythonize(
        Extension(f"essmd.kernels.{module}", [str(KERNELS / source)]),
        shared_utility_qualified_name=f"essmd.kernels.{SHARED}",
        build_dir=str(folder),
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "auto_pickle": False,
            "binding": False,
            "boundscheck": "checked" in OPTIONS,
            "cdivision": True,
            "cpow": True,
            "initializedcheck": False,
            "wraparound": False,
        },
    )
    return Path(extension.sources[0])


class Kernel(Extension):
    """One module, for one instruction set and precision."""

    def __init__(self, module: str, simd: str = "", precision: str = "") -> None:
        self.module = module
        self.variant = "_".join(filter(None, [module, simd, precision]))
        bits, flags = INSTRUCTION_SETS[simd or "baseline"]
        macros = [("ESSMD_BITS", str(bits)), ("ESSMD_DOUBLE", str(int(precision != "mixed")))]
        super().__init__(
            f"essmd.kernels.{self.variant}",
            sources=[],
            include_dirs=[str(KERNELS)],
            depends=[str(KERNELS / "simd.h")],
            define_macros=macros + [("ESSMD_CHECKED", "1")] * ("checked" in OPTIONS),
            extra_compile_args=FLAGS + flags,
        )

    def wrap(self, translated: Path) -> None:
        """Compile the translated C under this variant's own name."""
        wrapper = translated.with_name(f"{self.variant}.wrapper.c")
        text = f"#define PyInit_{self.module} PyInit_{self.variant}\n#include <{translated.name}>\n"
        if not wrapper.exists() or wrapper.read_text() != text:
            wrapper.write_text(text)
        self.sources = [str(wrapper)]
        self.include_dirs.append(str(translated.parent))
        self.depends.append(str(translated))


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        extra = self.openmp_flags() + (SANITIZERS if "sanitized" in OPTIONS else [])
        folder = Path("build", "-".join(["translated", *sorted(OPTIONS)]))
        modules = {kernel.module for kernel in self.extensions}
        translated = {module: translate(module, folder) for module in sorted(modules)}
        for kernel in self.extensions:
            kernel.wrap(translated[kernel.module])
            kernel.extra_compile_args += extra + DEBUGGING
            kernel.extra_link_args += extra

        # Objects left by a build with other options must not be reused.
        stamp, options = Path("build", "options"), " ".join([*self.compiler.compiler_so, *extra])
        options += f" {folder.name}"
        self.force = self.force or not stamp.exists() or stamp.read_text() != options
        stamp.unlink(missing_ok=True)
        self.parallel = self.parallel or True
        super().build_extensions()
        stamp.write_text(options)

    def openmp_flags(self) -> list[str]:
        if "serial" in OPTIONS:
            return []
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                print("This compiler has no OpenMP: essmd will use one thread.", file=sys.stderr)
                return []
        return ["-fopenmp"]


setup(
    packages=[*find_packages(include=["essmd", "essmd.*"]), "essmd.cli", "essmd.inputs"],
    package_dir={"essmd": "essmd", "essmd.cli": "cli", "essmd.inputs": "inputs"},
    package_data={
        "essmd": ["py.typed"],
        "essmd.kernels": ["*.pyi"],
        "essmd.inputs": ["*.toml", "*.txt"],
    },
    include_package_data=False,
    ext_modules=[
        *(Kernel("_forces", simd, p) for simd in INSTRUCTION_SETS for p in ("mixed", "double")),
        *(Kernel("_motion", simd) for simd in INSTRUCTION_SETS),
        Kernel("_cpu"),
        Kernel("_index"),
        Kernel(SHARED),
    ],
    cmdclass={"build_ext": BuildKernels},
)
