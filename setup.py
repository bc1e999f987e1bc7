"""Compile the Cython core once for each instruction set. The rest of the build is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# Neither -march=native, as a wheel must run anywhere, nor -ffast-math, which would undo the rounding tricks.
FLAGS = ["-O3", "-g0", "-fno-wrapv", "-fno-math-errno", "-ffp-contract=fast"]
FLAGS += ["--param=max-completely-peeled-insns=4000"]  # or GCC leaves the sweeps of rank 6 and 8 as loops
BUILDS = {
    "_core": [],
    "_core_avx2": ["-mavx2", "-mfma"],
    "_core_avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"],
}
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


def targets_x86_alone() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    return "x86_64" in target and "arm64" not in target


extensions = [
    Extension(
        f"celcli.{name}",
        [f"celcli/{name}.pyx"],
        include_dirs=["celcli"],
        depends=sorted(str(path) for path in Path("celcli/core").iterdir()),
        extra_compile_args=FLAGS + flags,
    )
    for name, flags in BUILDS.items()
    if not flags or targets_x86_alone()
]

setup(
    packages=[*find_packages(include=["celcli", "celcli.*"]), "celcli.configs"],
    package_dir={"celcli.configs": "configs"},
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES, build_dir="build"),
    options={"build_ext": {"parallel": len(extensions)}},
)
