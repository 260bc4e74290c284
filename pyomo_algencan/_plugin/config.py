"""Pyomo's CONFIG, derived from Options, and the merging of the several ways to set an option."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common.config import PersistentSolverConfig

from pyomo_algencan._options import ALIASES, FIELDS, Options, magnitude, read_options, read_value, switch

_WARM_START = ("warm_start", "warmstart")
_GAPS = ("rel_gap", "abs_gap")


class AlgencanConfig(PersistentSolverConfig):
    """Pyomo's common settings, and one for each field of Options."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        for name, field in FIELDS.items():
            if name not in self:  # Pyomo declares the time limit itself
                self.declare(name, ConfigValue(field.default, field.metadata["read"], field.metadata["help"]))
        for alias in _GAPS:
            self.declare(alias, ConfigValue(None, magnitude, f"Pyomo's name for `{ALIASES[alias]}`."))
        self.declare("warm_start", ConfigValue(None, switch, "Whether to start from earlier duals and their penalty."))


def config_for_call(base: AlgencanConfig, keywords: Mapping[str, Any]) -> AlgencanConfig:
    """Return a copy of `base` with the arguments of one call, which outrank whatever was set on the solver."""
    config = base(preserve_implicit=True)
    _set_options(config, {alias: base[alias] for alias in _GAPS if base[alias] is not None})
    _set_options(config, base.solver_options)
    for name, given in keywords.items():
        if name in config and name not in (*FIELDS, *_GAPS, *_WARM_START, "solver_options"):
            config[name] = given
        elif name != "solver_options":
            _set_options(config, {name: given}, also_known=list(config))
    _set_options(config, keywords.get("solver_options") or {})
    return config


def options_of(config: AlgencanConfig) -> Options:
    return Options(**read_options({name: config[name] for name in FIELDS}))


def _set_options(config: AlgencanConfig, options: Mapping[str, Any], also_known: Iterable[str] = ()) -> None:
    options = dict(options.items())
    for spelling in [name for name in options if str(name).lower().replace("-", "_") in _WARM_START]:
        given = options.pop(spelling)
        config.warm_start = None if given is None else read_value(spelling, switch, given)
    for name, setting in read_options(options, config, also_known).items():
        config[name] = setting
