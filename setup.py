"""Build the Cython extensions; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# No -march and no -ffast-math: a wheel must run on any processor, and the code relies on inf and NaN.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]

# Where processes are spawned and not forked, each would run this script again.
THREADS = os.cpu_count() if sys.platform == "linux" and sys.version_info < (3, 14) else 0

# `make sanitize` sets this, to build with bounds checks and AddressSanitizer.
CHECKED = bool(os.environ.get("PYOMO_ALGENCAN_SANITIZE"))
SANITIZER = ["-fsanitize=address", "-fno-omit-frame-pointer", "-O1", "-g1"] if CHECKED else []

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": CHECKED,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["cython_core/linalg"],
        extra_compile_args=FLAGS + SANITIZER,
        extra_link_args=SANITIZER,
    )
    for package in ("cython_core", "pyomo_algencan")
    for source in sorted(Path(package).rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES, build_dir="build/cython", nthreads=THREADS),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
