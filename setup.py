"""Builds the Cython kernel; everything else is declared in pyproject.toml."""

import gc
import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("csrc")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Fused multiply-adds would make a seed's result depend on the processor.
FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno"]
# Python's own flags let signed integers wrap, which would hide that from the sanitizer.
SANITIZERS = ["-O1", "-g1", "-fno-wrapv", "-fsanitize=address,undefined,float-cast-overflow"]
EXTRA_FLAGS = SANITIZERS if os.environ.get("MIXANNEAL_SANITIZE") else []
# With the limited API, Cython's glue calls Python instead of inlining it, and compiles a third faster. The
# search itself holds no GIL, and is the same either way. Free-threaded Python has no such API.
MACROS = [] if sysconfig.get_config_var("Py_GIL_DISABLED") else [("Py_LIMITED_API", "0x030B0000")]
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "binding": False,  # introspectable functions would cost a third of the C compiler's time
    "boundscheck": False,
    "cdivision": True,
    "cpow": True,
    "emit_code_comments": False,
    "initializedcheck": False,
    "wraparound": False,
}


class BuildKernel(build_ext):
    """Translates and compiles on every core, and only what has changed."""

    def run(self) -> None:
        self.parallel = self.parallel or CORES
        if self.inplace:
            # An editable install is given a new temporary folder each time, and would build everything again.
            self.build_lib = "build/editable"
        super().run()

    def build_extensions(self) -> None:
        gc.disable()  # Cython keeps nearly all that it allocates, so collecting only takes time
        translations = cythonize(
            self.extensions,
            build_dir="build/cython",
            include_path=[str(SOURCES)],
            compiler_directives=DIRECTIVES,
            nthreads=self.parallel,
            quiet=not self.verbose,
        )
        in_c = {translation.name: translation.sources for translation in translations}
        for extension in self.extensions:
            extension.sources = in_c[extension.name]
        # The largest go first, so that no core is left with one at the end.
        self.extensions.sort(key=lambda extension: -Path(extension.sources[0]).stat().st_size)
        super().build_extensions()
        for extension in self.extensions:  # users' type checkers look for each stub beside its module
            module = Path(*extension.name.split("."))
            self.copy_file(str(SOURCES / module / "__init__.pyi"), f"{self.build_lib / module}.pyi")


def extension_of(source: Path) -> Extension:
    """One module per folder: whatever its size, each module costs over a second to translate and compile."""
    return Extension(
        ".".join(source.parent.relative_to(SOURCES).parts),
        [source.as_posix()],
        include_dirs=[str(SOURCES)],
        define_macros=MACROS,
        extra_compile_args=FLAGS + EXTRA_FLAGS,
        extra_link_args=EXTRA_FLAGS,
    )


# Unless they are forked, the processes that translate import this file again.
if __name__ == "__main__":
    setup(
        packages=[*find_packages(include=["mixanneal", "mixanneal.*"]), "mixanneal.grammar"],
        package_dir={"mixanneal": "mixanneal", "mixanneal.grammar": "grammar"},
        package_data={"": ["*.html", "*.json", "*.lark", "py.typed"]},
        include_package_data=False,
        ext_modules=[extension_of(source) for source in sorted(SOURCES.rglob("__init__.pyx"))],
        cmdclass={"build_ext": BuildKernel},
    )
