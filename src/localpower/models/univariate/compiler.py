"""A family file's formulas as numpy functions, with its known constants bound."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp

from localpower.files.schema import FamilyFile
from localpower.numerics.compiled import Compiled
from localpower.numerics.singularities import Patched, Singularity, find_singularity


def compile_formulas(
    file: FamilyFile, variables: Sequence[sp.Symbol], expressions: Sequence[sp.Expr]
) -> Compiled:
    """The expressions as one function of the variables, which holds at a 0/0 point too."""
    if point := singularity(file):
        return Patched(point, variables, expressions, file.constants)
    return Compiled(variables, expressions, file.constants)


@lru_cache(maxsize=64)
def singularity(file: FamilyFile) -> Singularity | None:
    """Where an exponential family's formulas are 0/0, if anywhere."""
    if "zeta" not in file.expressions or len(file.parameters) != 1:
        return None
    ((theta, interval),) = file.parameters.items()
    function = sp.log(file.expressions["zeta"]) + file.expressions["alpha"]
    function = function.subs(file.x, 1)  # a misplaced x is for the family to report
    return find_singularity(function, theta, interval, file.constants)
