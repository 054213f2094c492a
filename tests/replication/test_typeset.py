import pytest
import sympy as sp
from sympy.abc import a, b, x

from localpower.replication.typeset import InlinePrinter


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ((x - a) ** 2, r"\left(x - a\right)^{2}"),
        (sp.loggamma(a), r"\log\Gamma(a)"),
        (sp.polygamma(1, a) ** 2, r"\psi_{1}(a)^{2}"),
        (a / (2 * x), "a/(2 x)"),
        (sp.exp(-a / x), "e^{- a/x}"),
        ((a + b) / (x + 1), "(a + b)/(x + 1)"),
        (1 - a / x, "1 - a/x"),
        (sp.log(x) ** 2, r"\log{\left(x \right)}^{2}"),
    ],
)
def test_slashes_keep_their_meaning(expression, text):
    assert InlinePrinter().doprint(expression) == text
