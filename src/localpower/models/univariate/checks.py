"""What the formulas of each kind of family must satisfy, beyond being well formed."""

import numpy as np
import sympy as sp

from localpower.files.schema import FamilyFile
from localpower.models.univariate.compiler import compile_formulas
from localpower.numerics.algebra import real_roots

SIGN_GRID = np.linspace(-12, 12, 2401)  # coordinates of θ at which α′ must keep its sign


def check_smooth(file: FamilyFile) -> None:
    """Raise unless the log-density has a derivative in each parameter."""
    log_density = file.log_density
    for symbol in file.parameters:
        if not log_density.has(symbol):
            raise file.error("log_density", f"does not depend on the parameter {symbol}")
        if any(term.has(symbol) and term.has(file.x) for term in log_density.atoms(sp.Abs)):
            raise file.error("log_density", f"abs(...) makes it not differentiable in {symbol}")


def check_parts(file: FamilyFile) -> None:
    """Raise unless α and ζ are functions of one parameter, and d and v of x."""
    if len(file.parameters) != 1:
        raise file.error("parameters", "[exponential] takes one; for more, give a log_density")
    (theta,), parts = file.parameters, file.expressions
    for key, foreign in {"alpha": file.x, "zeta": file.x, "d": theta, "v": theta}.items():
        if parts[key].has(foreign):
            raise file.error(key, f"must not depend on {foreign}")
    if not parts["d"].has(file.x):
        raise file.error("d", "must depend on x")


def check_slope(file: FamilyFile, alpha: sp.Expr) -> None:
    """Raise if α′ is zero anywhere: the information would be too."""
    ((theta, interval),) = file.parameters.items()
    slope = alpha.diff(theta)
    if slope.is_positive or slope.is_negative:
        return
    (values,) = compile_formulas(file, [theta], [slope])(interval.point(SIGN_GRID))
    values = values[np.isfinite(values)]  # one term may overflow before another
    vanishes = (values > 0).any() == (values < 0).any()
    if not vanishes:  # it may touch 0 and not cross it
        vanishes = any(interval.contains(root) for root in real_roots(slope, theta, file.constants))
    if vanishes:
        raise file.error("alpha", f"its derivative is 0 for some {theta} in {interval}")
