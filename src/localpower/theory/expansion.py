"""The distributions of the four statistics under local alternatives, to order n^(-1/2)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from localpower.arguments import Array, choice, finite, require
from localpower.display import Tabular
from localpower.theory import chisquare
from localpower.theory.statistics import TESTS


@dataclass(frozen=True, eq=False)
class Cumulants:
    """Joint cumulants of the log-likelihood derivatives of one observation.

    Entries are floats or sympy expressions. With one parameter, scalars will do.

    Parameters
    ----------
    information : (p, p) array
        κ_{r,s}, the Fisher information.
    third : (p, p, p) array
        κ_{rst}, the expected third derivative.
    mixed : (p, p, p) array
        κ_{r,st} as ``mixed[r, s, t]``: the covariance of a first and a second derivative.
    """

    information: Any
    third: Any
    mixed: Any

    def __post_init__(self) -> None:
        information = _entries("information", self.information)
        p = len(np.atleast_1d(information))
        swaps = {"information": [(0, 1)], "third": [(0, 1), (1, 2)], "mixed": [(1, 2)]}
        for name, pairs in swaps.items():
            array, shape = _entries(name, getattr(self, name)), (p,) * (pairs[-1][1] + 1)
            if array.shape != shape and not array.size == p == 1:
                raise ValueError(f"{name} must have shape {shape}, got {array.shape}")
            array = array.reshape(shape)
            for pair in pairs:
                if not _same(array, array.swapaxes(*pair)):
                    raise ValueError(f"{name} must be symmetric in axes {pair}, got {array}")
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if not _positive_definite(self.information):
            raise ValueError(f"information must be positive definite, got {information.tolist()}")

    @property
    def skewness(self) -> Array:
        """κ_{r,s,t}, the third cumulant of the score, by Bartlett's identity."""
        mixed = self.mixed
        return -self.third - mixed - mixed.transpose(1, 0, 2) - mixed.transpose(1, 2, 0)

    def reordered(self, order: list[int]) -> "Cumulants":
        """The cumulants of the same model with its parameters taken in `order`."""
        square, cube = np.ix_(order, order), np.ix_(order, order, order)
        return Cumulants(self.information[square], self.third[cube], self.mixed[cube])


def transformed(kappa: Cumulants, T: Array) -> Cumulants:
    """Numerical cumulants in the parameters ψ, where θ = Tψ."""
    information, cubes = T.T @ kappa.information @ T, [kappa.third, kappa.mixed]
    third, mixed = np.einsum("arst,ri,sj,tk->aijk", cubes, T, T, T, optimize=True)
    # Rounding must not spoil the symmetries.
    third = third + third.transpose(1, 2, 0) + third.transpose(2, 0, 1)
    third, mixed = (third + third.swapaxes(1, 2)) / 6, (mixed + mixed.swapaxes(1, 2)) / 2
    return Cumulants((information + information.T) / 2, third, mixed)


@dataclass(frozen=True, eq=False, repr=False)
class Expansion(Tabular):
    """Pr(S <= x) = G_f(x) + n^(-1/2) Σ_k a_k G_{f+2k}(x) + O(1/n) for each of the four tests.

    Attributes
    ----------
    coefficients : mapping
        (a0, a1, a2, a3) for each test.
    df : int
        The degrees of freedom f.
    noncentrality : float, array or sympy expression
        That of the chi-square distribution functions G, in scipy's convention: it is
        twice the λ of Lemonte and Ferrari.
    """

    coefficients: Mapping[str, tuple[Any, Any, Any, Any]]
    df: int
    noncentrality: Any

    def weights(self, test: str) -> tuple[Any, Any, Any]:
        """The multipliers of the densities g_{f+2}, g_{f+4}, g_{f+6} in √n times the power."""
        _, a1, a2, a3 = self.coefficients[choice("test", test, TESTS)]
        return 2 * (a1 + a2 + a3), 2 * (a2 + a3), 2 * a3

    def cdf(self, test: str, x: Any, n: Any) -> Any:
        """Pr(S <= x). It is not clipped to [0, 1]."""
        x = finite("x", x)
        limit = chisquare.cdf(x, self.df, self._nc)
        return unclipped(limit - self._corrections(x, n)[choice("test", test, TESTS)])

    def powers(self, n: Any, level: float = 0.05) -> dict[str, Any]:
        """The power of each test. It is not clipped to [0, 1]."""
        x = chisquare.critical_value(level, self.df)
        limit = chisquare.sf(x, self.df, self._nc)
        return {test: limit + term for test, term in self._corrections(x, n).items()}

    def power(self, test: str, n: Any, level: float = 0.05) -> Any:
        """The power of one test, with a warning if it is outside [0, 1]."""
        return unclipped(self.powers(n, level)[choice("test", test, TESTS)])

    def difference(self, first: str, second: str, n: Any, level: float = 0.05) -> Any:
        """The power of the `first` test less that of the `second`."""
        terms = self._corrections(chisquare.critical_value(level, self.df), n)
        return terms[choice("first", first, TESTS)] - terms[choice("second", second, TESTS)]

    def mgf(self, t: Any, n: Any, test: str = "gradient") -> Any:
        """The moment generating function, for t < 1/2. Takes sympy symbols too."""
        symbolic = any(isinstance(value, sp.Basic) for value in (t, n, self.noncentrality))
        if not isinstance(t, sp.Basic):
            t = finite("t", t)
            require("t", t, t < 0.5, "less than 1/2")
            t = t[()]
        exp, half = (sp.exp, sp.S.Half) if symbolic else (np.exp, 0.5)
        u = 1 / (1 - 2 * t)
        series = sum(a * u**k for k, a in enumerate(self.coefficients[choice("test", test, TESTS)]))
        limit = u ** (self.df * half) * exp(self.noncentrality * t * u)
        return limit * (1 + series / _root(n))

    def moments(self, n: Any, test: str = "gradient") -> tuple[Any, Any, Any]:
        """The mean, variance and third central moment. Takes a sympy symbol too."""
        _, a1, a2, a3 = self.coefficients[choice("test", test, TESTS)]
        f, nc, root = self.df, self.noncentrality, _root(n)
        return (
            f + nc + 2 * (a1 + 2 * a2 + 3 * a3) / root,
            2 * (f + 2 * nc) + 8 * (a1 + 3 * a2 + 6 * a3) / root,
            8 * (f + 3 * nc) + 48 * (a1 + 4 * a2 + 10 * a3) / root,
        )

    @property
    def _nc(self) -> Array:
        return finite("for a probability, the noncentrality", self.noncentrality)

    def _corrections(self, x: Any, n: Any) -> dict[str, Any]:
        """The n^(-1/2) term of Pr(S > x), through G_m - G_{m+2} = 2 g_{m+2}."""
        f, nc, root = self.df, self._nc, finite("n", _root(n))
        g4, g6 = chisquare.pdf(x, f + 4, nc), chisquare.pdf(x, f + 6, nc)
        densities = (((f + 2) * g4 + nc * g6) / np.maximum(x, 1e-300), g4, g6)
        return {
            test: sum(
                finite("for a probability, each coefficient", weight) * density
                for weight, density in zip(self.weights(test), densities, strict=True)
            )
            / root
            for test in TESTS
        }

    def _heading(self) -> list[str]:
        return [f"Expansion with {self.df} df and noncentrality {self.noncentrality}"]

    def _columns(self) -> dict[str, Mapping[str, Any]]:
        return {f"a{k}": {test: self.coefficients[test][k] for test in TESTS} for k in range(4)}


def expand(cumulants: Cumulants, epsilon: Any) -> Expansion:
    """Expand the distributions of the four statistics under θ₂ = θ₂₀ + ε/√n.

    Parameters
    ----------
    cumulants : Cumulants
        Evaluated at (θ₁, θ₂₀): the true nuisance parameters and the null value.
    epsilon : sequence
        The last ``len(epsilon)`` parameters are tested. Each entry is a number, a sympy
        expression, or an array that runs over alternatives.

    Examples
    --------
    The rate of an exponential law, at the null value 1:

    >>> expansion = expand(Cumulants(information=1, third=2, mixed=0), [3])
    >>> [float(a) for a in expansion.coefficients["gradient"]]
    [9.0, -1.5, -12.0, 4.5]
    """
    if not isinstance(cumulants, Cumulants):
        raise ValueError(f"cumulants must be a Cumulants object, got {cumulants!r}")
    epsilon = np.atleast_1d(_entries("epsilon", epsilon))
    arrays = [cumulants.information, cumulants.third, cumulants.mixed, cumulants.skewness, epsilon]
    if any(array.dtype == object for array in arrays):
        arrays = [np.vectorize(_exact, otypes=[object])(array) for array in arrays]
    K, third, mixed, skewness, epsilon = arrays
    p, f = len(K), len(epsilon)
    if not 1 <= f <= p:
        raise ValueError(f"epsilon must have from 1 to {p} entries, got {f}")
    q = p - f

    A = K * 0
    A[:q, :q] = _inverse(K[:q, :q])
    M = _inverse(K) - A
    # s = ε* = Bε and (0, ε) = Eε, so each term is a form in ε, whatever the number of its values.
    E = np.eye(p, dtype=int)[:, q:]
    B = A @ K[:, q:] - E

    def linear(T: Array, matrix: Array) -> Any:
        return _form(np.tensordot(matrix, T) @ B, epsilon)

    def cubic(T: Array, first: Array = B) -> Any:
        return _form(np.tensordot(first, B.T @ T @ B, (0, 0)), epsilon)

    c = (linear(third + 2 * mixed, A) + cubic(third + mixed, E)) / 2
    a0 = c + cubic(2 * third + 3 * mixed) / 6
    a1 = -c - cubic(third + 2 * mixed) / 2
    a2 = -cubic(skewness) / 6

    # Each test departs from the likelihood ratio through one symmetric tensor D.
    coefficients = {}
    for test, D in zip(TESTS, (third * 0, third, -skewness, -third / 2), strict=True):
        trace, cube = linear(D, M) / 2, cubic(D) / 6
        coefficients[test] = (a0, a1 - trace, a2 + trace - cube, cube)
    return Expansion(coefficients, f, _form(B.T @ K @ B, epsilon))


def unclipped(probability: Any) -> Any:
    """Pass an approximate probability on, with a warning if it is outside [0, 1]."""
    values = np.asarray(probability)
    excess = np.maximum(-values, values - 1)
    if np.any(excess > 0):
        warnings.warn(outside(values.flat[excess.argmax()]), RuntimeWarning, stacklevel=3)
    return probability


def outside(value: float) -> str:
    """What to say of an approximate probability that is not in [0, 1]."""
    return (
        f"the expansion gives {float(value)!r}, outside [0, 1]: "
        "n is too small, or the alternative too distant, for it to be trusted"
    )


def _form(tensor: Array, epsilon: Array) -> Any:
    """Contract every axis of `tensor` with the first axis of `epsilon`."""
    if tensor.ndim == 1:
        return sum(entry * e for entry, e in zip(tensor, epsilon, strict=True))
    return sum(_form(part, epsilon) * e for part, e in zip(tensor, epsilon, strict=True))


def _entries(name: str, value: Any) -> Array:
    """An array of floats, or of sympy expressions if any entry is one."""
    if isinstance(value, sp.MatrixBase | sp.NDimArray):
        value = value.tolist()
    array = np.array(value)
    if array.dtype == object and any(isinstance(entry, sp.Basic) for entry in array.flat):
        return np.vectorize(_exact, otypes=[object])(array)
    return finite(name, value)


def _exact(entry: Any) -> sp.Expr:
    whole = isinstance(entry, float) and entry.is_integer()
    return sp.sympify(int(entry) if whole else entry, strict=True)


def _same(a: Array, b: Array) -> bool:
    if a.dtype == object:
        return all(gap == 0 or sp.simplify(gap) == 0 for gap in (a - b).flat)
    return bool(np.allclose(a, b, rtol=0, atol=1e-8 * np.abs(a).max()))


def _positive_definite(K: Array) -> bool:
    """False only if K is numeric and is not."""
    try:
        np.linalg.cholesky(K.astype(float))
    except TypeError:
        return True
    except np.linalg.LinAlgError:
        return False
    return True


def _inverse(K: Array) -> Array:
    if K.dtype == object:
        if K.size <= 1:  # sympy's own inverse simplifies, which can take minutes
            return 1 / K
        return np.array(sp.Matrix(K).inv().tolist(), dtype=object)
    scale = np.sqrt(np.outer(K.diagonal(), K.diagonal()))
    return np.linalg.inv(K / scale) / scale


def _root(n: Any) -> Any:
    if isinstance(n, sp.Basic):
        return sp.sqrt(n)
    n = finite("n", n)
    require("n", n, n > 0, "positive")
    return np.sqrt(n)
