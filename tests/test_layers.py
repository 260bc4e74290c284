"""The Cython files keep the contracts in pyproject.toml, to which import-linter holds the Python files."""

import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
IMPORT = re.compile(r"^ *(?:from +([\w.]+) +)?c?import +(\([^)]*\)|.*)", re.MULTILINE)


def imports(module, text):
    """The full name of each thing that a module imports or cimports."""
    for origin, names in IMPORT.findall(re.sub("#.*", "", text)):
        prefix = resolve_name(origin, module.rpartition(".")[0]) + "." if origin else ""
        yield from (prefix + name for name in re.findall(r"([\w.]+)(?: +as +\w+)?", names))


def breaches(contract, module, text):
    """The imports that go up or sideways, and the module itself if no layer holds it."""
    (container,) = [f"{name}." for name in contract.get("containers", [])] or [""]
    depths = {name: depth for depth, layer in enumerate(contract["layers"]) for name in re.findall(r"\w+", layer)}

    def layer_of(name):
        return name.removeprefix(container).partition(".")[0] if name.startswith(container) else None

    if (own := layer_of(module)) not in depths:
        return [module] if own else []
    barred = {name for name in depths if name != own and depths[name] <= depths[own]}
    return [f"{module} imports {name}" for name in imports(module, text) if layer_of(name) in barred]


@pytest.mark.parametrize("contract", SETTINGS["contracts"], ids=lambda contract: contract["name"])
def test_imports_run_one_way(contract):
    paths = [path for package in SETTINGS["root_packages"] for path in (ROOT / package).rglob("*.p[xy][dix]")]
    found = []
    for path in paths:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        found += breaches(contract, module, path.read_text(encoding="utf-8"))
    assert paths
    assert found == []


@pytest.mark.parametrize(
    ("module", "text", "count"),
    [
        ("core.left.a", "from core.low.b cimport B\nfrom .b cimport C\nimport numpy as top", 0),
        ("core.left.a", "from core.top.b cimport B", 1),
        ("core.left.a", "from ..right cimport (\n    b,  # a remark\n    c as d,\n)", 2),
        ("core.left.a", "def f():\n    from core import low, top", 1),
        ("core.low.a", "cimport core.left.b", 1),
        ("core.stray", "", 1),
    ],
)
def test_a_breach_is_noticed(module, text, count):
    contract = {"containers": ["core"], "layers": ["(top)", "left | right", "low"]}
    assert len(breaches(contract, module, text)) == count
