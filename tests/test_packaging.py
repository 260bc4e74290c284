"""What is imported, what is public, and what goes into the source distribution."""

import importlib
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("cython_core", "pyomo_algencan")


def test_the_import_loads_neither_pandas_nor_plotting():
    code = "import sys, pyomo_algencan; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert {"pandas", "matplotlib", "swiglpk"}.isdisjoint(loaded.stdout.split())


@pytest.mark.parametrize("module", ["pyomo_algencan", "pyomo_algencan.portfolio"])
def test_every_public_name_is_listed(module):
    listed = re.findall(r"`(\w+)", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
    assert set(importlib.import_module(module).__all__) <= set(listed)


def test_entry_points_can_be_imported():
    targets = re.findall(r'(?m)^[\w-]+ = "(pyomo_algencan\.[\w.]+):?(\w*)"', (ROOT / "pyproject.toml").read_text())
    assert len(targets) == 2
    for module, function in targets:
        assert hasattr(importlib.import_module(module), function or "__name__")


def test_the_sdist_holds_every_source_and_nothing_generated(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    # Translating to C is slow, and what it writes must stay out of the sdist anyway.
    code = (
        "import Cython.Build, setuptools.build_meta as backend;"
        "Cython.Build.cythonize = lambda extensions, **_: extensions;"
        "backend.build_sdist('dist')"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True)

    with tarfile.open(next((tmp_path / "dist").iterdir())) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".pxi", ".h", ".typed")
    }
    assert sources <= packed
    assert not [name for name in packed if name.endswith((".c", ".so", ".pyc"))]
