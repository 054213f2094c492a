import numpy as np
import pandas as pd
import pytest

import localpower as lp
from localpower.replication.commentary import model as commentary


def test_the_cost_of_a_nuisance_parameter_is_that_of_the_weibull_information():
    # At shape 1, K = (1 - γ)² + π²/6 for the shape, of which π²/6 is left if the scale is unknown.
    weibull = lp.family("weibull")
    text = commentary.information(weibull, weibull.cumulants([1, 2]), {"shape": 1})
    left = np.pi**2 / 6
    assert f"{left**-0.5:.3g}/" in text
    assert f"by {np.sqrt(1 + (1 - np.euler_gamma) ** 2 / left) - 1:.1%}" in text


@pytest.mark.parametrize(
    ("cumulants", "words"),
    [
        ((1, 2, 0), "The Wald and score tests have equal rows"),
        ((1, 4, -2), "The score and gradient tests have equal rows"),
        ((1, 0, 0), "The likelihood ratio, Wald, score and gradient tests have equal rows"),
        ((1, 3, -1), "The likelihood ratio and score tests have equal rows"),
        ((1, 5, 1), "no two tests tie"),
    ],
)
def test_ties_are_named(cumulants, words):
    assert words in commentary.coefficients(lp.expand(lp.Cumulants(*cumulants), [2]), 50, 0.05)


@pytest.mark.parametrize(
    ("pvalues", "words"),
    [
        ((0.01, 0.01, 0.01, 0.01), "all four tests reject"),
        ((0.2, 0.2, 0.2, 0.2), "no test rejects"),
        ((0.01, np.nan, 0.2, 0.2), "only the likelihood ratio test rejects"),
        ((0.2, 0.01, 0.2, 0.01), "only the Wald and gradient tests reject"),
    ],
)
def test_decisions_are_named(pvalues, words):
    assert words in commentary.decisions(dict(zip(lp.TESTS, pvalues, strict=True)), 0.05)


@pytest.mark.parametrize(
    ("expansion", "words"), [(0.05, "improves"), (0.11, "no change"), (0.15, "worse")]
)
def test_a_verdict_on_the_expansion_allows_for_the_simulation(expansion, words):
    error = pd.Series({"first order": 0.1, "expansion": expansion, "standard error": 0.008})
    assert words in commentary.errors(20, error, 4000)
