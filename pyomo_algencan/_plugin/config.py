"""Pyomo's CONFIG, derived from Options, and the merging of the several ways to set an option."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.contrib.solver.common.config import PersistentSolverConfig

from pyomo_algencan._plugin.ipopt import from_ipopt
from pyomo_algencan._problem.options import ALIASES, FIELDS, Options, magnitude, read_options, read_value, switch
from pyomo_algencan._stored import stored

logger = logging.getLogger("pyomo.algencan_py")

_WARM_START = ("warm_start", "warmstart")
_GAPS = ("rel_gap", "abs_gap")


@stored
class AlgencanConfig(PersistentSolverConfig):
    """Pyomo's common settings, and one for each field of Options."""

    def with_own_settings(self) -> AlgencanConfig:
        """Not part of `__init__`, which Pyomo runs for each copy and then overwrites with the original's settings."""
        for name, field in FIELDS.items():
            if name not in self:  # Pyomo declares the time limit itself
                self.declare(name, ConfigValue(field.default, field.metadata["read"], field.metadata["help"]))
        for alias in _GAPS:
            self.declare(alias, ConfigValue(None, magnitude, f"Pyomo's name for `{ALIASES[alias]}`."))
        self.declare("warm_start", ConfigValue(None, switch, "Whether to start from earlier duals and their penalty."))
        self.declare("writer_config", ConfigDict("Without effect: the solver writes no problem file.", implicit=True))
        # Code that finds a `writer_config` takes this entry for granted, as Pyomo's own tests do.
        self.writer_config.declare("linear_presolve", ConfigValue(False, switch, "Without effect."))
        return self

    def __getstate__(self) -> Any:
        self.value()  # a setting changes its class when it is first read, which pickle refuses in mid-course
        return super().__getstate__()


def config_for_call(base: AlgencanConfig, keywords: Mapping[str, Any]) -> AlgencanConfig:
    """Return a copy of `base` with the arguments of one call, which outrank whatever was set on the solver."""
    config = base(preserve_implicit=True)
    _set_options(config, {alias: base[alias] for alias in _GAPS if base[alias] is not None})
    ignored = _set_options(config, base.solver_options)
    for name, given in keywords.items():
        if name in config and name not in (*FIELDS, *_GAPS, *_WARM_START, "solver_options"):
            config[name] = given
        elif name != "solver_options":
            ignored += _set_options(config, {name: given}, also_known=list(config))
    ignored += _set_options(config, keywords.get("solver_options") or {})
    _warn_once(base, ignored)
    return config


def options_of(config: AlgencanConfig) -> Options:
    return Options(**read_options({name: config[name] for name in FIELDS}))


def _set_options(config: AlgencanConfig, options: Mapping[str, Any], also_known: Iterable[str] = ()) -> list[str]:
    """Return the names of Ipopt's options that were left out."""
    options, ignored = from_ipopt(options)
    for spelling in [name for name in options if str(name).lower().replace("-", "_") in _WARM_START]:
        given = options.pop(spelling)
        config.warm_start = None if given is None else read_value(spelling, switch, given)
    for name, setting in read_options(options, config, also_known).items():
        config[name] = setting
    return ignored


def _warn_once(base: AlgencanConfig, ignored: list[str]) -> None:
    """A solver that is called in a loop names each option only the first time."""
    named = base.__dict__.setdefault("_named_as_ignored", set())  # an attribute would be taken for a setting
    if new := [name for name in dict.fromkeys(ignored) if name not in named]:
        named.update(new)
        logger.warning("algencan_py ignores these options of Ipopt, which have no meaning for it: %s.", ", ".join(new))
