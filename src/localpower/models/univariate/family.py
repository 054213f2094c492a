"""What the families share: a file, a density and a sampler."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from localpower import released
from localpower.arguments import Array
from localpower.display import equations
from localpower.files.schema import FamilyFile
from localpower.models.base import Model, Sampler
from localpower.models.univariate.compiler import compile_formulas
from localpower.models.univariate.density import Density
from localpower.numerics.compiled import Compiled


@released.keeps_methods
class Family(Model):
    """A model of identically distributed observations, read from a family file."""

    def __init__(self, file: FamilyFile) -> None:
        self.file, self.name = file, file.name
        self.known = {symbol.name: value for symbol, value in file.constants.items()}
        self.title = file.title + (f" ({equations(self.known)})" if self.known else "")
        self.ranges = {symbol.name: interval for symbol, interval in file.parameters.items()}
        self.density = Density(file)

    def sampler(self, theta: Array, n: int) -> Sampler:
        return self.density.sampler(theta, n)

    def compile(self, variables: Sequence[sp.Symbol], expressions: Sequence[sp.Expr]) -> Compiled:
        """Expressions in the file's symbols, as one numpy function of the `variables`."""
        return compile_formulas(self.file, variables, expressions)

    def trials(self) -> Array:
        """Three ordinary values of the parameters, as rows."""
        columns = [
            np.roll(interval.trials(), -i) for i, interval in enumerate(self.ranges.values())
        ]
        return np.transpose(columns)

    def possible(self, x: Array) -> Array:
        """Whether each value can be observed."""
        inside = (self.file.interval.lower <= x) & (x <= self.file.interval.upper)
        return inside & (x % 1 == 0) if self.file.lattice else inside

    def check_density(self, key: str) -> None:
        """Raise unless the density integrates to 1."""
        with self.file.blame(key):
            for theta in self.trials():
                self.density.rule(theta)
