"""Run pytest with these arguments on a Pyomo whose private names have all been changed, as a later version's may be."""

import importlib.machinery
import re
import sys

import pytest

PRIVATE = re.compile(
    r"\b_(l_arg|r_arg|arg|args|args_|nargs|name|value|fixed|lb|ub|domain|stale|expr|active|data|component|index"
    r"|PyomoUnit|EvaluationVisitor|all_true|operator_map|FBBTVisitorLeafToRoot|prop_bnds_\w+_map)\b"
)
read_code = importlib.machinery.SourceFileLoader.get_code


def read_renamed_code(loader, module):
    if not module.startswith("pyomo."):
        return read_code(loader, module)
    return compile(PRIVATE.sub(r"_renamed_\1", loader.get_source(module)), loader.path, "exec", dont_inherit=True)


def main():
    importlib.machinery.SourceFileLoader.get_code = read_renamed_code
    from pyomo_algencan._support import pyomo_internals as internals

    assert (internals.VALUE, internals.ARGUMENTS, internals.RELATION) == ("value", "args", "expr")
    assert not (internals.SEPARATE_ARGUMENTS or internals.SHARED_TERMS or internals.VARIABLE_SLOTS)
    return pytest.main(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
