"""Builds the Cython kernel; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

SOURCES = Path("csrc")
# Fused multiply-adds would make a seed's result depend on the processor.
FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "boundscheck": False,
    "cdivision": True,
    "cpow": True,
    "initializedcheck": False,
    "wraparound": False,
}

extensions = [
    Extension(
        ".".join(source.relative_to(SOURCES).with_suffix("").parts),
        [str(source)],
        include_dirs=[str(SOURCES)],
        extra_compile_args=FLAGS,
    )
    for source in sorted(SOURCES.rglob("*.pyx"))
]

setup(
    packages=[*find_packages(include=["mixanneal", "mixanneal.*"]), "mixanneal.grammar"],
    package_dir={"mixanneal": "mixanneal", "mixanneal.grammar": "grammar"},
    package_data={"": ["*.html", "*.json", "*.lark", "*.pyi", "py.typed"]},
    include_package_data=False,
    ext_modules=cythonize(
        extensions, build_dir="build/cython", include_path=[str(SOURCES)], compiler_directives=DIRECTIVES
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
