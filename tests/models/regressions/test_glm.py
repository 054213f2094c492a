"""GLMs against R, against statsmodels' own fits, and against exact laws."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats

import localpower as lp

F, L = sm.families, sm.families.links
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.DomainWarning")

SPECTOR = "spector", "GRADE ~ GPA + TUCE + PSI"
SCOTLAND = "scotland", "YES ~ COUTAX + UNEMPF + MOR"
CPUNISH = "cpunish", "EXECUTIONS ~ INCOME + PERPOVERTY + SOUTH"
# From glm in R 4.2.2, good to 1e-6. The logit and Pearson rows agree with glmtoolbox 0.1.12.
FROM_R = [
    (*SPECTOR, F.Binomial(), "PSI", "ml", [6.203697622, 4.992649501, 6.023497564, 6.606591085]),
    (
        *SPECTOR,
        F.Binomial(L.Probit()),
        "TUCE PSI",
        "ml",
        [7.171457797, 6.144867653, 6.878789836, 7.662797661],
    ),
    (*CPUNISH, F.Poisson(), "PERPOVERTY", "ml", [14.04564439, 13.5939736, 14.3348487, 14.0852616]),
    (*SCOTLAND, F.Gamma(), "MOR", "ml", [5.167894609, 5.611814714, 4.77735629, 4.770885876]),
    (*SCOTLAND, F.Gamma(), "MOR", "pearson", [4.92789184, 4.931425102, 4.932531366, 4.925850784]),
    (
        *SCOTLAND,
        F.Gamma(L.Log()),
        "UNEMPF MOR",
        "ml",
        [23.73155122, 35.19336023, 16.84896674, 16.81883808],
    ),
]
PAIRS = [
    *(
        F.Binomial(link())
        for link in (L.Logit, L.Probit, L.Cauchy, L.CLogLog, L.LogLog, L.Log, L.LogC, L.Identity)
    ),
    *(F.Poisson(link()) for link in (L.Log, L.Identity, L.Sqrt)),
    *(
        family(link())
        for family in (F.Gaussian, F.Gamma, F.InverseGaussian)
        for link in (L.Log, L.Identity, L.InversePower)
    ),
    F.InverseGaussian(),
    *(F.NegativeBinomial(link, 0.5) for link in (L.Log(), L.Identity(), L.NegativeBinomial(0.5))),
]


def label(family):
    return f"{type(family).__name__}-{type(family.link).__name__}"


def statistics(*arguments, **options):
    return list(lp.four_tests(*arguments, **options).statistic.values())


def simple(y, x, family, **options):
    return sm.GLM(
        np.array(y, dtype=float), sm.add_constant(np.array(x, dtype=float)), family, **options
    )


@pytest.mark.parametrize(("data", "formula", "family", "tested", "dispersion", "expected"), FROM_R)
def test_values_from_r(data, formula, family, tested, dispersion, expected):
    sloppy = smf.glm(formula, getattr(sm.datasets, data).load_pandas().data, family=family).fit(
        tol=1
    )
    null = dict.fromkeys(tested.split(), 0)
    assert statistics(sloppy, null=null, dispersion=dispersion) == pytest.approx(expected, rel=1e-6)


def weighted_case(family, n=60):
    rng = np.random.default_rng(3)
    X = sm.add_constant(rng.uniform(-1, 1, (n, 2)))
    low, high = family.link(np.array([0.3, 0.5]))
    beta = np.array([low, (high - low) / 2, (high - low) / 4])
    options = {
        "offset": rng.uniform(0, 0.2, n) * (high - low),
        "var_weights": rng.integers(8, 20, n),
    }
    mean, w = family.link.inverse(X @ beta + options["offset"]), options["var_weights"]
    y = (
        rng.gamma(w, mean / w)
        if isinstance(family, F.Gamma | F.InverseGaussian)
        else rng.binomial(w, mean) / w
    )
    return y, X, beta, options


@pytest.mark.parametrize("family", PAIRS, ids=label)
def test_every_link_against_two_statsmodels_fits(family):
    y, X, beta, options = weighted_case(family)
    options["freq_weights"] = np.resize([1, 2, 3], len(y))
    model, null = sm.GLM(y, X, family, **options), 0.5 * beta[1]
    free = model.fit(start_params=beta, tol=1e-14, scale=1.0, tol_criterion="params")
    options["offset"] = options["offset"] + null * X[:, 1]
    held = sm.GLM(y, X[:, ::2], family, **options).fit(
        start_params=beta[::2], tol=1e-14, tol_criterion="params"
    )
    tilde, gap = np.insert(held.params, 1, null), free.params[1] - null
    score, K = model.score(tilde, scale=1.0), -model.hessian(tilde, scale=1.0, observed=False)
    expected = [
        held.deviance - free.deviance,
        (gap / free.bse[1]) ** 2,
        score @ np.linalg.solve(K, score),
        score[1] * gap,
    ]
    assert statistics(free, null={"x1": null}, dispersion=1) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", [F.Gaussian(L.Log()), F.Gamma(), F.InverseGaussian()], ids=label)
def test_ml_dispersion_maximises_the_likelihood(family):
    y, X, beta, options = weighted_case(family)
    result = lp.four_tests(sm.GLM(y, X, family, **options), null={"x1": 0})

    def profile(estimate):
        *coefficients, phi = estimate.values()
        mean = family.link.inverse(X @ coefficients + options["offset"])
        best = optimize.minimize_scalar(
            lambda s: -family.loglike(y, mean, options["var_weights"], 1, np.exp(s))
        )
        assert phi == pytest.approx(np.exp(best.x), rel=1e-6)
        return -best.fun

    assert result.statistic["lr"] == pytest.approx(
        2 * (profile(result.estimate) - profile(result.restricted))
    )


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("family", [F.Gaussian(), F.Gamma(), F.InverseGaussian()], ids=label)
def test_units_do_not_matter(family, scale):
    y, X, _, _ = weighted_case(family)
    rescaled = statistics(sm.GLM(y * scale, X * [1, 1 / scale, scale], family), null={"x1": 0})
    assert rescaled == pytest.approx(statistics(sm.GLM(y, X, family), null={"x1": 0}))


def test_grouped_and_binary_data_agree():
    grouped = simple([[1, 4], [3, 2], [4, 1]], [0, 1, 2], F.Binomial(L.CLogLog()))
    binary = simple([1, 0] * 3, [0, 0, 1, 1, 2, 2], grouped.family, freq_weights=[1, 4, 3, 2, 4, 1])
    null = {"x1": 0.1, "const": -1}
    assert statistics(grouped, null=null) == pytest.approx(statistics(binary, null=null))


def test_the_restricted_fit_uses_the_whole_offset():
    model = simple(
        [2, 30, 9, 80], [0, 0, 1, 1], F.Poisson(), exposure=[1, 10, 2, 20], offset=np.ones(4)
    )
    fitted, slope = 121 * np.array([11, 22]) / 33, np.log(89 / 22 / (32 / 11))
    lr, gap = 2 * np.log([32, 89] / fitted) @ [32, 89], 89 - fitted[1]
    expected = [lr, slope**2 / (1 / 32 + 1 / 89), gap**2 * (1 / fitted).sum(), gap * slope]
    assert statistics(model, null={"x1": 0}) == pytest.approx(expected)


@pytest.mark.parametrize("null", [-40, 500])
def test_a_distant_null(null):
    x, y = np.arange(1, 7), np.array([0, 1, 0, 1, 0, 1])
    free = simple(y, x, F.Binomial()).fit()

    def loss(a):
        return np.logaddexp(0, (1 - 2 * y) * (a + null * x)).sum()

    held = optimize.minimize_scalar(loss, bounds=(-4000, 4000), options={"xatol": 1e-9}).fun
    assert statistics(free, null={"x1": null})[0] == pytest.approx(2 * (free.llf + held))


@pytest.mark.parametrize("link", [L.Logit, L.Probit, L.CLogLog, L.Cauchy])
@pytest.mark.parametrize("x", [[1, 2, 3, 4, 5, 6], [1, 2, 3, 3, 5, 6]])
def test_separation_is_an_error(x, link):
    with warnings.catch_warnings(action="ignore"):
        fit = simple([0, 0, 0, 1, 1, 1], x, F.Binomial(link())).fit()
    with pytest.raises(ValueError, match="estimate does not exist"):
        lp.four_tests(fit, null={"x1": 0})


@pytest.mark.parametrize("digits", [16, 7])
def test_an_aliased_column_is_named_if_tested_and_dropped_if_not(digits):
    y, X, _, _ = weighted_case(F.Gaussian())
    extra = np.random.default_rng(0).normal(size=len(y))
    wide = sm.GLM(y, np.column_stack([X, (X[:, 1] / 3 + X[:, 2]).round(digits), extra]))
    with pytest.raises(ValueError, match="'x1' is a linear combination"):
        lp.four_tests(wide, null={"x1": 0})
    narrow = sm.GLM(y, np.column_stack([X, extra]))
    assert statistics(wide, null={"x4": 0}) == pytest.approx(statistics(narrow, null={"x3": 0}))


@pytest.mark.parametrize("family", PAIRS, ids=label)
def test_cumulants_against_differences_of_statsmodels_hessian(family):
    """The Hessian is linear in y, so at y = μ it is its own expectation."""
    y, X, beta, options = weighted_case(family)
    mean, step = family.link.inverse(X @ beta + options["offset"]), 1e-4 * abs(beta[1])
    model = sm.GLM(mean, X, family, **options)
    cumulants = lp.glm(model, dispersion=1).cumulants(beta)

    def slopes(observed):
        ends = [
            [model.hessian(beta + s * e, 1.0, observed) for e in np.eye(3)] for s in (step, -step)
        ]
        return np.subtract(*ends) / (2 * step * len(y))

    close = {"abs": 1e-5 * abs(cumulants.information).max()}
    assert cumulants.information == pytest.approx(-model.hessian(beta, 1.0) / len(y), **close)
    assert cumulants.third == pytest.approx(slopes(observed=True), **close)
    assert cumulants.third + cumulants.mixed == pytest.approx(slopes(observed=False), **close)


def test_dispersion_cumulants_against_the_density(tmp_path):
    path = tmp_path / "gamma.toml"
    density = "(log(x/f) - b - x*exp(-b))/f - log(x) - loggamma(1/f)"
    path.write_text(
        f'support = [0, inf]\nlog_density = "{density}"\n'
        f"[parameters]\nb = [-inf, inf]\nf = [0, inf]"
    )
    model = lp.glm(sm.GLM([1.0, 2.0], np.ones((2, 1)), F.Gamma(L.Log())))
    ours, by_quadrature = (vars(m.cumulants([0.4, 0.3])) for m in (model, lp.family(path)))
    for name, values in ours.items():
        assert values == pytest.approx(by_quadrature[name], abs=1e-8)


def test_simulation_of_a_linear_model_against_the_f_law():
    model = lp.glm(simple(np.ones(4), [0, 0, 0, 1], F.Gaussian()))
    result = lp.power(
        model, {"x1": 0}, {"const": 1, "x1": 2, "dispersion": 4}, n=20, method="simulation"
    )
    exact = stats.ncf.sf(stats.chi2.isf(0.05, 1) * 18 / 20, 1, 18, 15 * 5 / 20)
    assert abs(result["wald"] - exact) < 4 * result.standard_error["wald"]


@pytest.mark.parametrize(
    "family",
    [F.Binomial(), F.Poisson(), F.NegativeBinomial(alpha=0.7), F.Gamma(), F.InverseGaussian()],
    ids=label,
)
def test_samples_have_the_mean_and_variance_of_the_model(family):
    y, X, beta, options = weighted_case(family, n=5)
    draws = lp.glm(sm.GLM(y, X, family, **options), 0.5).sampler(beta, 5)(
        np.random.default_rng(0), 10**5
    )
    mean = family.link.inverse(X @ beta + options["offset"])
    assert draws.mean(axis=0) == pytest.approx(mean, rel=0.01)
    assert draws.var(axis=0) == pytest.approx(
        0.5 * family.variance(mean) / options["var_weights"], rel=0.03
    )


def test_columns_that_pandas_numbered_are_named_by_their_digits():
    y, X = [2, 3, 5, 9], sm.add_constant(np.arange(4.0))
    numbered, plain = (sm.GLM(y, design, F.Poisson()) for design in (pd.DataFrame(X), X))
    assert statistics(numbered, null={"1": 0}) == pytest.approx(statistics(plain, null={"x1": 0}))


@pytest.mark.parametrize(
    ("names", "rows", "weight", "message"),
    [
        ("abb", 4, 1, "got 'b' twice"),
        ("abc", 4, 0, "weight above 0"),
        ("abc", 3, 1, "3 observations leave none to estimate the dispersion"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
def test_an_unusable_design_is_explained(names, rows, weight, message):
    X = pd.DataFrame(np.vander(np.arange(rows), 3), columns=list(names))
    model = sm.GLM([2, 3, 5, 9][:rows], X, var_weights=np.full(rows, weight))
    with pytest.raises(ValueError, match=message):
        lp.four_tests(model, null={"b": 0}, dispersion="pearson")


@pytest.mark.parametrize("intercept", [1, 1e6])
def test_a_perfect_fit_has_no_estimate_of_the_dispersion(intercept):
    x = np.arange(10.0)
    with pytest.raises(ValueError, match="perfect fit"):
        lp.four_tests(sm.GLM(intercept + 0.1 * x, sm.add_constant(x)), null={"x1": 0})


def test_a_combination_of_columns_of_unlike_sizes_is_right_or_refused():
    y, X, _, _ = weighted_case(F.Poisson())
    tied = sm.GLM(y, X @ [[1, 0], [0, 1e-7], [0, 1]], F.Poisson()).fit()
    lr = tied.deviance - sm.GLM(y, X, F.Poisson()).fit().deviance
    found = statistics(sm.GLM(y, X * [1, 1, 1e7], F.Poisson()), null="x1 = x2")
    assert found[0] == pytest.approx(lr)
    with pytest.raises(ValueError, match="change their units"):
        lp.four_tests(sm.GLM(y, X * [1, 1, 1e16], F.Poisson()), null="x1 = x2")


@pytest.mark.parametrize(
    ("family", "theta"),
    [
        (F.Binomial(), [0.3, 0.5, 1]),
        (F.Binomial(L.CLogLog()), [-1, 0.5, 1]),
        (F.Poisson(), [20, 0.5, 1e-5]),
        (F.Gaussian(), [1e7, 1, 0.5, 1]),
        (F.Gaussian(), [1e60, 1e60, 1e60, 1e120]),
        (F.Gaussian(), [1e-60, 1e-60, 1e-60, 1e-120]),
        (F.Gamma(L.Log()), [100, 0.5, 1, 0.5]),
    ],
)
def test_a_simulation_agrees_with_data_beyond_the_range_of_single_precision(family, theta):
    y, X, _, _ = weighted_case(family)
    model, theta = lp.glm(sm.GLM(y, X, family)), np.array(theta, dtype=float)
    samples = model.sampler(theta, len(y))(np.random.default_rng(0), 50)
    quick, thorough = (model.fit(samples, {2: 0.0}, start) for start in (theta, None))
    assert not quick.lost.any()
    assert quick.statistics == pytest.approx(thorough.statistics, rel=1e-5, abs=1e-4)
