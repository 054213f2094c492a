"""A family file's formulas as numpy functions, with its known constants bound."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from localpower.arguments import Array
from localpower.files.schema import FamilyFile
from localpower.numerics.compiled import Compiled
from localpower.numerics.interval import Interval
from localpower.numerics.quadrature import Nodes
from localpower.numerics.singularities import Patched, Singularity, find_singularity
from localpower.numerics.stable import stabilised

NEAR_END = 1e-4  # relative to the end; nearer than this, x has lost four digits of its distance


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


def stable(file: FamilyFile, expression: sp.Expr) -> sp.Expr:
    """The expression in a form that neither overflows nor cancels, as far as we know one."""
    if singularity(file):  # the patch needs functions that take complex arguments
        return expression
    constants = {symbol: Interval(value, value) for symbol, value in file.constants.items()}
    ranges = {file.x: file.interval} | file.parameters | constants
    return stabilised(expression, ranges, list(file.parameters))


class Integrand:
    """Expressions that `derive` makes from the log-density, as a function of quadrature nodes.

    A beta law can have much of its mass nearer to 1 than any float is. So near an end of the
    support the log-density is written in the distance from that end.
    """

    def __init__(self, file: FamilyFile, derive: Callable[[sp.Expr], Sequence[sp.Expr]]) -> None:
        def compiled(variable: sp.Symbol, log_density: sp.Expr) -> Compiled:
            expressions = derive(stable(file, log_density))
            return compile_formulas(file, [variable, *file.parameters], expressions)

        self._inside = compiled(file.x, file.log_density)
        self._ends: dict[str, tuple[float, Compiled]] = {}
        ends = np.array([file.interval.lower, file.interval.upper])
        reach = NEAR_END * abs(ends[np.isfinite(ends)]).max(initial=0)
        distance = sp.Symbol("distance from the end", positive=True)
        places = {
            "from_lower": file.support[0] + distance,
            "from_upper": file.support[1] - distance,
        }
        for (name, x), end in zip(places.items(), ends, strict=True):
            if np.isfinite(end) and x != distance and not file.lattice:
                shifted = _cancelled(file.log_density.subs(file.x, x), distance)
                self._ends[name] = reach, compiled(distance, shifted)

    def __call__(self, nodes: Nodes, theta: Array) -> list[Array]:
        """Each expression at the nodes in row i, under theta[i]."""
        parameters = theta.T[..., None]
        values = self._inside(nodes.x, *parameters)
        for name, (reach, function) in self._ends.items():
            distance = getattr(nodes, name)
            if (near := distance < reach).any():
                pairs = zip(function(distance, *parameters), values, strict=True)
                values = [np.where(near, close, usual) for close, usual in pairs]
        return values


def _cancelled(expression: sp.Expr, distance: sp.Symbol) -> sp.Expr:
    """The expression with each polynomial that vanishes with the distance multiplied out."""

    def vanishes(e: sp.Expr) -> bool:
        return bool(e.is_Add and e.is_polynomial(distance) and e.subs(distance, 0) == 0)

    return expression.replace(vanishes, sp.expand)
