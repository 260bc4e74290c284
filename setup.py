"""Build the Cython extensions; everything else is declared in pyproject.toml."""

import gc
import itertools
import os
import shutil
import sys
import sysconfig
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Cython's support code, above all for memory views, is compiled once, into this module.
RUNTIME = "cython_core.support.cython_runtime"

# Code that spends its time in calls to Python gains nothing from -O3. All other code, and so any new folder, gets it.
CALLS_PYTHON = (RUNTIME, "pyomo_algencan._convexity.", "pyomo_algencan._translation.")

# No -march and no -ffast-math: a wheel must run on any processor, and the code relies on inf and NaN.
FLAGS = ["-g0", "-fno-math-errno", "-fno-trapping-math"]
if sys.platform == "linux":
    FLAGS.append('-DCYTHON_SMALL_CODE=__attribute__((cold, optimize("O0")))')  # what runs once, on import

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
    "binding": False,
}

# What is built is kept, under a name that changes with whatever makes all of it useless.
KEPT = Path("build", f"cython-{Cython.__version__}{'-checked' if CHECKED else ''}")
HEADERS = sorted(Path("cython_core").rglob("*.h"))


def extension(name: str, source: Path) -> Extension:
    level = "-O2" if name.startswith(CALLS_PYTHON) else "-O3"
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=sorted({header.parent.as_posix() for header in HEADERS}),
        depends=["setup.py", *(header.as_posix() for header in HEADERS)],
        extra_compile_args=["/O2"] if sys.platform == "win32" else [level, *FLAGS, *SANITIZER],
        extra_link_args=SANITIZER,
    )


class BuildWithProgress(build_ext):
    """Counts the extensions aloud, and compiles only those that have changed."""

    def run(self) -> None:
        self.started = itertools.count(1)
        super().run()

    def build_extension(self, ext: Extension) -> None:
        # pip builds in a new folder each time, so a copy of each extension is kept in a lasting one.
        kept = KEPT / sysconfig.get_platform() / self.get_ext_filename(ext.name)
        target = Path(self.get_ext_fullpath(ext.name))
        count = next(self.started)
        newest = max(os.path.getmtime(path) for path in (*ext.sources, *ext.depends))
        if self.force or not kept.exists() or kept.stat().st_mtime < newest:
            sys.stdout.write(f"[{count}/{len(self.extensions)}] Compiling {ext.name}\n")
            sys.stdout.flush()
            target.unlink(missing_ok=True)
            super().build_extension(ext)
            source, copy = target, kept
        else:
            source, copy = kept, target
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, copy)


extensions = [
    extension(".".join(source.with_suffix("").parts), source)
    for package in ("cython_core", "pyomo_algencan")
    for source in sorted(Path(package).rglob("*.pyx"))
]
extensions.append(extension(RUNTIME, Path(*RUNTIME.split(".")).with_suffix(".c")))

# Cython looks only at the dates of its sources, but the directives here change its output too.
for generated in KEPT.rglob("*.c"):
    if generated.stat().st_mtime < os.path.getmtime("setup.py"):
        generated.unlink()

gc.set_threshold(200_000)  # Cython's trees live long, and collecting often only walks them again and again
setup(
    ext_modules=cythonize(
        extensions,
        compiler_directives=DIRECTIVES,
        build_dir=str(KEPT),
        nthreads=THREADS,
        shared_utility_qualified_name=RUNTIME,
    ),
    cmdclass={"build_ext": BuildWithProgress},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
