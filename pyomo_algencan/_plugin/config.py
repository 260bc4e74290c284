"""Pyomo's CONFIG, derived from Options, and the merging of the several ways to set an option."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Mapping
from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common.config import SolverConfig

from pyomo_algencan._options import Options

_FIELDS = {field.name: field for field in dataclasses.fields(Options)}


def _normalise(name: str) -> str:
    return str(name).lower().replace("-", "_")


_NAMES = {
    _normalise(spelling): name
    for name, field in _FIELDS.items()
    for spelling in (name, field.metadata["keyword"])
    if spelling
}


class AlgencanConfig(SolverConfig):
    """Pyomo's common settings, and one for each field of Options."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        super().__init__(*args, **keywords)
        for name, field in _FIELDS.items():
            if name not in self:  # Pyomo declares the time limit itself
                self.declare(name, ConfigValue(field.default, field.metadata["read"], field.metadata["help"]))


def config_for_call(base: AlgencanConfig, keywords: Mapping[str, Any]) -> AlgencanConfig:
    """Return a copy of `base` with the arguments of one call, which outrank whatever was set on the solver."""
    config = base(preserve_implicit=True)
    _set_options(config, base.solver_options)
    for name, given in keywords.items():
        if name in config and name not in _FIELDS and name != "solver_options":
            config[name] = given
        elif name != "solver_options":
            _set_options(config, {name: given}, also_known=list(config))
    _set_options(config, keywords.get("solver_options") or {})
    return config


def options_of(config: AlgencanConfig) -> Options:
    return Options(**{name: _read(name, config[name]) for name in _FIELDS if config[name] is not None})


def _set_options(config: AlgencanConfig, options: Mapping[str, Any], also_known: list[str] | None = None) -> None:
    for spelling, given in options.items():
        name = _NAMES.get(_normalise(spelling))
        if name is None:
            nearest = difflib.get_close_matches(_normalise(spelling), [*_FIELDS, *(also_known or ())], 1, cutoff=0.5)
            suggestion = f" Did you mean '{nearest[0]}'?" if nearest else ""
            raise ValueError(
                f"algencan_py has no option '{spelling}'.{suggestion} Its options are {', '.join(_FIELDS)}."
            )
        config[name] = _FIELDS[name].default if given is None else _read(name, given)


def _read(name: str, given: Any) -> Any:
    try:
        return _FIELDS[name].metadata["read"](given)
    except ValueError as error:
        raise ValueError(f"Bad value for the option '{name}': {error}.") from None
