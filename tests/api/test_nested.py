"""A smaller fit as the null, the table of terms, and intervals for combinations."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats

import localpower as lp
from localpower.models.regressions.linear import LinearFit

F, L = sm.families, sm.families.links


def simulated(n=90):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"g": rng.choice(list("pqrs"), n), "h": rng.choice(list("uv"), n)})
    data = data.assign(a=rng.normal(size=n), b=rng.normal(size=n), w=rng.uniform(1, 2, n))
    data["year"] = rng.integers(2010, 2020, n)
    return data.assign(y=rng.poisson(np.exp(1 + 0.3 * data.a + 0.4 * (data.g == "q"))))


DATA = simulated()


def poisson(right, data=DATA, **options):
    return smf.glm(f"y ~ {right}", data, family=F.Poisson(), **options).fit(tol=1e-13)


def statistics(result):
    return list(result.statistic.values())


@pytest.mark.parametrize(
    ("large", "small"),
    [
        ("g * a + b", "a + b"),
        ("g + a", "I((g == 'q') | (g == 'r')) + I(g == 's') + a"),
        ("a + b + g", "I(a + 2 * b) + C(g, Sum)"),
        ("C(year) + a", "year + I(year ** 2) + a"),
        ("0 + g + a", "1"),
        ("bs(a, df=5) + h", "I(1e6 * a + 1e9)"),
        ("I(1e-6 * a) + I(1e6 * b)", "I(a + b)"),
    ],
)
def test_a_smaller_fit_is_tested_from_the_two_designs(large, small):
    large, small = poisson(large), poisson(small)
    result, X = lp.four_tests(large, null=small), large.model.exog / abs(large.model.exog).max(0)
    tight = sm.GLM(DATA.y, X, F.Poisson()).fit(tol=1e-13)
    Z = np.linalg.qr(small.model.exog)[0]
    mu = np.asarray(sm.GLM(DATA.y, Z, F.Poisson()).fit(tol=1e-13).mu)
    score, shift, root = X.T @ (DATA.y - mu), np.log(tight.mu / mu), np.sqrt(tight.mu)
    expected = [
        2 * (tight.llf - stats.poisson.logpmf(DATA.y, mu).sum()),
        np.linalg.lstsq(Z * root[:, None], shift * root)[1][0],
        score @ np.linalg.solve(X.T * mu @ X, score),
        (DATA.y - mu) @ shift,
    ]
    assert statistics(result) == pytest.approx(expected, rel=1e-6)
    assert result.df == X.shape[1] - Z.shape[1]
    assert np.exp(large.model.exog @ list(result.restricted.values())) == pytest.approx(mu)


def test_the_restrictions_are_stated_in_the_larger_model_s_names():
    large = poisson("g + a + b")
    merged = poisson("I((g == 'q') | (g == 'r')) + I(g == 's') + I(a + b)").model
    assert lp.four_tests(large, null=merged).null == {"g[T.q] - g[T.r]": 0, "a - b": 0}
    dropped = lp.four_tests(large, null=poisson("a + b"))
    assert dropped.to_dict() == lp.four_tests(large, null="g").to_dict()


@pytest.mark.parametrize(
    ("small", "message"),
    [
        (lambda: poisson("a", DATA[1:]), "same rows as the model, 90; got 89"),
        (lambda: poisson("a", DATA[::-1]), "same response"),
        (lambda: smf.poisson("y ~ a", DATA), "same class as the model, GLM; got Poisson"),
        (lambda: smf.glm("y ~ a", DATA), "same family"),
        (lambda: smf.glm("y ~ a", DATA, family=F.Poisson(L.Sqrt())), "same link"),
        (lambda: poisson("a", exposure=DATA.w), "same offset"),
        (lambda: poisson("a", var_weights=DATA.w), "same weights"),
        (lambda: poisson("a + h"), r"not nested.*'h\[T.v\]'"),
        (lambda: poisson("a * b"), "larger fit first"),
        (lambda: poisson("I(a + b) + I(a - b)"), "same space"),
    ],
)
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")
def test_a_fit_that_is_not_nested_is_told_why(small, message):
    with pytest.raises(ValueError, match=message):
        lp.four_tests(poisson("a + b"), null=small())


@pytest.mark.parametrize(
    ("large", "small", "df"),
    [
        ("bs(a, df=6)", "bs(a, df=4)", 2),
        ("bs(a, df=10)", "bs(a, df=6)", 4),
        ("0 + cr(a, df=17)", "0 + cr(a, df=9)", 8),
    ],
)
def test_a_spline_with_fewer_knots_is_nested(large, small, df):
    for seed in range(3):
        data = pd.concat([DATA] * 3).assign(a=np.random.default_rng(seed).uniform(20, 80, 270))
        larger, smaller = poisson(large, data), poisson(small, data)
        tests = lp.four_tests(larger, null=smaller)
        assert tests.df == df
        assert tests.statistic["lr"] == pytest.approx(2 * (larger.llf - smaller.llf), abs=1e-6)
        assert tests.estimate == pytest.approx(larger.params.to_dict(), abs=1e-6)


@pytest.mark.parametrize(
    ("null", "small"),
    [
        ("a + 0.0000000000001 * w = 0", "b + w + h"),
        ("a + w + 2.0000000000001 * b = 0, h[T.v] + w + 2 * b = 0", "I(w - c) + I(b - 2 * c)"),
    ],
)
def test_a_small_pivot_costs_no_digits(null, small):
    data = DATA.assign(c=DATA.a + (DATA.h == "v"))
    larger = poisson("a + b + w + h")
    expected = 2 * (larger.llf - poisson(small, data).llf)
    assert lp.four_tests(larger, null=null).statistic["lr"] == pytest.approx(expected, rel=1e-9)


def test_what_is_not_followed_in_the_null_fit_is_noted():
    smaller = poisson("a").model.fit(scale="X2", cov_type="HC0")
    with pytest.warns(RuntimeWarning, match="robust"):
        (note,) = lp.four_tests(poisson("a + b"), null=smaller).notes
    assert note.startswith("In the null fit: The fit's robust covariance")


def test_a_null_fit_without_a_variance_is_told_what_to_do():
    with pytest.raises(ValueError, match="same class.*halve the chi-square p-value"):
        lp.four_tests(smf.negativebinomial("y ~ a", DATA), null=smf.poisson("y ~ a", DATA))


def test_only_a_regression_takes_a_fit_as_its_null():
    with pytest.raises(ValueError, match="values by name"):
        lp.four_tests(lp.family("poisson"), DATA.y, poisson("1"))


def test_the_table_has_each_term_that_no_interaction_contains():
    fit = poisson("g * a + h + b")
    table = lp.term_tests(fit)
    assert list(table) == ["h", "g:a", "b"] and len(table) == 3
    for term in table:
        small = poisson(f"g * a + h + b - {term}")
        assert table[term].statistic["lr"] == pytest.approx(2 * (fit.llf - small.llf))
        assert statistics(table[term]) == pytest.approx(statistics(lp.four_tests(fit, null=term)))
    assert table["a : g"] is table["g:a"]
    assert list(table.left_out) == ["g", "a"]
    assert "g is not tested: the interaction g:a contains it" in repr(table)
    with pytest.raises(KeyError, match="g:a contains it"):
        table["a"]
    frame, plain = table.to_frame(), json.loads(json.dumps(table.to_dict()))
    assert frame.df.tolist() == [1, 3, 1]
    assert frame.loc["b", "score pvalue"] == plain["tests"]["b"]["pvalue"]["score"]


def test_the_table_has_one_free_search(monkeypatch):
    """Each term has a basis of its own, in which the free fit starts at the maximum."""
    starts, search = [], LinearFit.search

    def spy(self, samples, start, *options):
        search(self, samples, start, *options)
        if not len(self.basis.fixed):
            starts.append(np.allclose(start, self.coefficients))

    monkeypatch.setattr(LinearFit, "search", spy)
    lp.term_tests(poisson("g + a + b"))
    assert starts == [False, True, True, True]


def test_without_a_formula_each_column_is_a_term():
    fit = sm.OLS(DATA.y, sm.add_constant(DATA[["a", "b"]])).fit()
    table = lp.term_tests(fit, dispersion="pearson").to_frame()
    assert table.wald.to_dict() == pytest.approx((fit.tvalues[1:] ** 2).to_dict())


def test_a_table_passes_on_its_options_and_names_a_term_at_fault():
    fit = smf.glm("y ~ g + a", DATA.assign(y=DATA.y * (DATA.g != "s")), family=F.Poisson())
    with pytest.raises(ValueError, match='for the term g, .*boundary="limit"'):
        lp.term_tests(fit)
    options = {"boundary": "limit", "method": "simulation", "replications": 99, "seed": 2}
    table = lp.term_tests(fit, **options)
    assert table["a"].to_dict() == lp.four_tests(fit, null="a", **options).to_dict()
    assert any(note.startswith("For g: ") for note in table.notes)


@pytest.mark.parametrize("make", [lambda: poisson("1"), lambda: lp.family("poisson")])
def test_a_table_needs_terms(make):
    with pytest.raises(ValueError, match="term"):
        lp.term_tests(make())


def test_the_interval_of_a_combination_is_that_of_the_recoded_design():
    found = lp.intervals(poisson("a + b"), parameters=["a - b", "a", "1 - 2 * a", "(a + b) / 2"])
    recoded = lp.intervals(poisson("I((a - b) / 2) + I(a + b)"))
    for test in lp.TESTS:
        assert found[test]["a - b"] == pytest.approx(recoded[test]["I((a - b) / 2)"])
        assert found[test]["(a + b) / 2"] == pytest.approx(recoded[test]["I(a + b)"])
        assert found[test]["1 - 2 * a"] == pytest.approx(1 - 2 * np.array(found[test]["a"])[::-1])
    assert found.estimate["a - b"] == pytest.approx(found.estimate["a"] - found.estimate["b"])
    assert [label.get_text() for label in found.plot().get_yticklabels()] == list(found.parameters)


@pytest.mark.slow
def test_the_interval_of_a_combination_of_a_family_s_parameters():
    x = stats.weibull_min(1.8, scale=1.2).rvs(15, random_state=np.random.default_rng(3))

    def profile(total):
        def depth(scale):
            return -stats.weibull_min.logpdf(x, total - scale, scale=scale).sum()

        return optimize.minimize_scalar(depth, bounds=(0.3, total - 0.3), method="bounded").fun

    found = lp.intervals(lp.family("weibull"), x, parameters="shape + scale")
    best = profile(found.estimate["shape + scale"])
    for end in found["lr"]["shape + scale"]:
        assert 2 * (profile(end) - best) == pytest.approx(stats.chi2.isf(0.05, 1), rel=1e-5)


@pytest.mark.parametrize("text", ["a = b", "a, b", "a * b", "a - c", "a - a", "", 2.5])
def test_what_is_no_combination_is_refused(text):
    with pytest.raises(ValueError, match="parameters"):
        lp.intervals(poisson("a + b"), parameters=[text])
