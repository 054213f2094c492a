"""statsmodels' likelihood models, against plain Newton steps on each model's own `loglike`."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.discrete.truncated_model import (
    HurdleCountModel,
    TruncatedLFNegativeBinomialP,
    TruncatedLFPoisson,
)
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import localpower as lp
from localpower.readers import likelihoods


def simulated(n=150):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=n), "g": rng.choice(list("abc"), n)})
    mean = np.exp(1.5 + 0.3 * data.x)
    count = rng.negative_binomial(3, 3 / (3 + mean))
    return data.assign(
        z=rng.normal(size=n),
        count=count,
        excess=count * (rng.random(n) > 0.3),
        tight=rng.binomial(12, mean / 14),  # less dispersed than Poisson, with too few zeros
        share=rng.beta(mean, 3),
        grade=np.digitize(0.4 * data.x + rng.logistic(size=n), [-1, 0, 1]),
        time=np.ceil(10 * rng.exponential(3 / mean)) + 2,
        entry=rng.integers(0, 3, n) + 0.5,
        died=(rng.random(n) < 0.7).astype(int),
        size=rng.uniform(2, 4, n),
        pair=np.arange(n) // 5,
    )


DATA = simulated()
ONE_X = sm.add_constant(DATA[["x"]])
CLOGLOG = sm.families.links.CLogLog()


class Gamma(GenericLikelihoodModel):
    """In the manner of statsmodels' tutorial, whose fit adds a name each time."""

    def nloglikeobs(self, params):
        shape = params[-1]
        return -stats.gamma.logpdf(self.endog, shape, scale=np.exp(self.exog @ params[:-1]) / shape)

    def fit(self, **options):
        self.exog_names.append("shape")
        return super().fit(start_params=np.append(np.zeros(self.exog.shape[1]), 1), **options)


def formula(kind, response, **options):
    return lambda: kind.from_formula(f"{response} ~ x + z", DATA, **options)


MODELS = {
    "nb2": formula(sm.NegativeBinomial, "count", exposure=DATA["size"]),
    "nb1": formula(sm.NegativeBinomial, "count", loglike_method="nb1", offset=DATA.z / 9),
    "geometric": formula(sm.NegativeBinomial, "count", loglike_method="geometric"),
    "nbp": formula(sm.NegativeBinomialP, "count", p=1.5),
    "generalised": formula(sm.GeneralizedPoisson, "count", p=2),
    "underdispersed": formula(sm.GeneralizedPoisson, "tight"),
    "zip": formula(sm.ZeroInflatedPoisson, "excess", exog_infl=ONE_X, exposure=DATA["size"]),
    "zip probit": formula(sm.ZeroInflatedPoisson, "excess", inflation="probit"),
    "zinb": formula(sm.ZeroInflatedNegativeBinomialP, "excess", p=1),
    "zigp": formula(sm.ZeroInflatedGeneralizedPoisson, "excess"),
    "truncated": formula(TruncatedLFPoisson, "count", truncation=2, offset=DATA.z / 9),
    "truncated nb1": formula(TruncatedLFNegativeBinomialP, "count", p=1),
    "hurdle": formula(HurdleCountModel, "excess"),
    "hurdle nb": formula(HurdleCountModel, "excess", dist="negbin"),
    "beta": formula(BetaModel, "share", exog_precision_formula="~ z", link=CLOGLOG),
    "ordered probit": formula(OrderedModel, "grade", offset=DATA["size"]),
    "ordered gumbel": formula(OrderedModel, "grade", distr=stats.gumbel_l),
    "multinomial": formula(sm.MNLogit, "grade"),
    "breslow": formula(sm.PHReg, "time", status="died", offset="size"),
    "efron": formula(sm.PHReg, "time", status="died", ties="efron", strata="g", entry="entry"),
    "conditional": lambda: ConditionalLogit(DATA.died, DATA[["x", "z"]], groups=DATA.pair),
    "generic": formula(Gamma, "time"),
}


def quiet(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **options)


def statistics(model, null, **options):
    return np.array(list(lp.four_tests(model, null=null, **options).statistic.values()))


def by_definition(loglike, start, tested):
    def maximum(free):
        def part(values):
            return loglike(np.eye(len(start))[:, free] @ values)

        values = optimize.minimize(lambda values: -part(values), start[free]).x
        slope = approx_fprime(values, part, 1e-5, centered=True).ravel()
        values -= np.linalg.solve(approx_hess3(values, part, 2e-4), slope)
        return np.eye(len(start))[:, free] @ values

    def variance(theta):
        return np.linalg.inv(-approx_hess3(theta, loglike, 2e-4))[np.ix_(tested, tested)]

    everything = list(range(len(start)))
    full, null = maximum(everything), maximum([j for j in everything if j not in tested])
    U, shift = approx_fprime(null, loglike, 1e-5, centered=True)[tested], full[tested]
    wald = shift @ np.linalg.solve(variance(full), shift)
    return 2 * (loglike(full) - loglike(null)), wald, U @ variance(null) @ U, U @ shift


QUICK = ["nb2", "nb1", "generalised", "zip", "truncated", "hurdle", "beta", "ordered probit"]
QUICK += ["multinomial", "efron", "generic"]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in MODELS]
)
def test_the_statistics_are_those_of_the_model_s_own_likelihood(name):
    fit = quiet(lambda: MODELS[name]().fit(disp=0, method="bfgs", maxiter=200))
    model, start = likelihoods.read(fit).model, np.asarray(fit.params).ravel(order="F")
    tested = [model.parameters.index(name) for name in model.terms.get("x", ["x"])]
    expected = quiet(by_definition, fit.model.loglike, start, tested)
    assert statistics(fit, "x") == pytest.approx(expected, rel=1e-5)
    if hasattr(fit.params, "index") and fit.params.ndim == 1 and "hurdle" not in name:
        assert list(model.parameters) == list(fit.params.index)


@pytest.mark.parametrize("name", ["nb2", "hurdle", "multinomial", "generic"])
def test_an_unfitted_model_gives_the_same_and_is_left_as_it_was(name):
    model = MODELS[name]()
    attributes, names = dict(vars(model)), copy.copy(model.data.xnames)
    found = lp.four_tests(model, null="x")
    assert vars(model).keys() == attributes.keys() and model.data.xnames == names
    assert all(vars(model)[key] is value for key, value in attributes.items())
    again = lp.four_tests(quiet(model.fit, disp=0), null="x")
    assert dict(found.statistic) == pytest.approx(dict(again.statistic), rel=1e-6)
    assert [*found.estimate.values()] == pytest.approx([*again.estimate.values()], abs=1e-6)
    assert "observed information" in found.notes[0] and found.n == len(DATA)


def test_terms_and_restrictions_agree_with_statsmodels_wald_tests():
    fit = smf.mnlogit("grade ~ g + x", DATA).fit(disp=0)
    rows = np.eye(12)[[1, 2, 5, 6, 9, 10]]
    for null, same in [("g", rows), ("y1_x = 2 * y3_x", "y1_x = 2 * y3_x")]:
        found, expected = lp.four_tests(fit, null=null), fit.wald_test(same, scalar=True)
        assert found.statistic["wald"] == pytest.approx(expected.statistic, rel=1e-6)
        assert found.df == expected.df_denom


def test_a_restriction_is_the_test_of_a_recoded_covariate():
    recoded = smf.negativebinomial("count ~ I(x + z) + x", DATA)
    found = statistics(smf.negativebinomial("count ~ x + z", DATA), "x = z")
    assert found == pytest.approx(statistics(recoded, "x"), rel=1e-6)


@pytest.mark.parametrize("name", ["nb2", "efron"])
def test_units_do_not_matter(name):
    kind, response = {"nb2": (sm.NegativeBinomial, "count"), "efron": (sm.PHReg, "time")}[name]
    plain = statistics(kind.from_formula(f"{response} ~ x + z", DATA), "x")
    scaled = DATA.assign(x=1e6 * DATA.x + 1e9, z=1e-6 * DATA.z)
    model = quiet(kind.from_formula, f"{response} ~ x + z", scaled)
    assert statistics(model, "x") == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "edge"),
    [
        (sm.NegativeBinomial, {"alpha": 0}),
        (sm.ZeroInflatedPoisson, {"inflate_const": -np.inf}),
        (sm.ZeroInflatedNegativeBinomialP, {"inflate_const": -np.inf, "alpha": 0}),
    ],
)
def test_without_excess_variance_or_zeros_the_tests_are_poisson_s(kind, edge):
    found = lp.four_tests(kind.from_formula("tight ~ x + z", DATA), null="z")
    poisson = statistics(smf.glm("tight ~ x + z", DATA, family=sm.families.Poisson()), "z")
    assert list(found.statistic.values()) == pytest.approx(poisson, rel=1e-6)
    assert edge.items() <= found.estimate.items() and edge.items() <= found.restricted.items()
    assert any("at an edge" in note for note in found.notes)


def test_a_monotone_partial_likelihood_has_the_log_rank_test():
    time, group = np.arange(1.0, 11), np.repeat([1.0, 0.0], 5)
    model = sm.PHReg(time, group[:, None])
    with pytest.raises(ValueError, match='boundary="limit"'):
        lp.four_tests(model, null="x1")
    log_rank = sm.duration.survdiff(time, np.ones(10), group)[0]
    expected = [2 * np.log(252), 0, log_rank, np.inf]  # 10! orders, of which 5! 5! are left
    assert statistics(model, "x1", boundary="limit") == pytest.approx(expected, rel=1e-6)


def test_a_separated_category_drops_out_of_a_multinomial_logit():
    data = DATA.assign(grade=np.where(DATA.x > 1, 2, DATA.died))
    rest = smf.glm("died ~ x + z", DATA[DATA.x <= 1], family=sm.families.Binomial())
    found = statistics(smf.mnlogit("grade ~ x + z", data), "y1_z")
    assert found == pytest.approx(statistics(rest, "z"), rel=1e-5)


def test_a_truncated_model_s_exposure_is_an_offset():
    exposed = formula(TruncatedLFPoisson, "count", exposure=DATA["size"])()
    offset = formula(TruncatedLFPoisson, "count", offset=np.log(DATA["size"]))()
    with pytest.warns(RuntimeWarning, match="exposure twice"):
        assert statistics(exposed, "x") == pytest.approx(statistics(offset, "x"), rel=1e-7)


@pytest.mark.slow
def test_each_end_of_an_interval_is_where_its_test_begins_to_reject():
    model = MODELS["nb2"]()
    found = lp.intervals(model, parameters="alpha")
    for test in lp.TESTS:
        for end in found[test]["alpha"]:
            assert lp.four_tests(model, null={"alpha": end}).pvalue[test] == pytest.approx(
                0.05, 1e-5
            )


@pytest.mark.parametrize(
    ("name", "method", "options", "message"),
    [
        ("nb1", "fit", {"cov_type": "HC0"}, "robust covariance"),
        ("breslow", "fit", {"groups": DATA.pair}, "robust covariance"),
        ("multinomial", "fit_regularized", {"alpha": 1, "disp": 0}, "penalty"),
        ("breslow", "fit_regularized", {"alpha": 0.1}, "penalty"),
    ],
)
def test_what_a_fit_carries_is_not_dropped_in_silence(name, method, options, message):
    fit = quiet(getattr(MODELS[name](), method), **options)
    with pytest.warns(RuntimeWarning, match=message) as caught:
        found = lp.four_tests(fit, null="x")
    assert caught[0].filename == __file__ and any(message in note for note in found.notes)
    assert list(found.statistic.values()) == pytest.approx(statistics(MODELS[name](), "x"))


@pytest.mark.parametrize("call", [lp.glm, lambda fit: lp.power(fit, {"x": 0}, {"x": 1}, 50)])
def test_planning_says_why_it_cannot_take_such_a_model(call):
    with pytest.raises(ValueError, match="how other samples would be drawn"):
        call(MODELS["efron"]())


def without_data():
    fit = MODELS["nb2"]().fit(disp=0)
    fit.remove_data()
    return fit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: smf.gee("count ~ x", "pair", DATA), "estimating equations"),
        (lambda: smf.rlm("count ~ x", DATA).fit(), "robust regression"),
        (lambda: smf.quantreg("count ~ x", DATA), "quantile regression"),
        (lambda: smf.mixedlm("count ~ x", DATA, groups="g").fit(), "REML"),
        (lambda: sm.tsa.SARIMAX(DATA.x), "cannot vouch"),
        (
            lambda: type("Mine", (sm.NegativeBinomial,), {"fit": print})(DATA["count"], ONE_X),
            "cannot vouch",
        ),
        (lambda: smf.negativebinomial("count ~ x + I(2 * x)", DATA), "no degree of freedom"),
        (lambda: smf.negativebinomial("z ~ x", DATA), "must be a count"),
        (lambda: smf.phreg("time ~ x", DATA, status=DATA.died + 1), "status must be"),
        (
            lambda: OrderedModel(DATA.grade.astype(pd.CategoricalDtype(range(5), True)), DATA.x),
            "unused",
        ),
        (without_data, "remove_data"),
        (lambda: np.log, r"to likelihood\(\) first"),
        (lambda: "poisson", "must come from"),
    ],
)
def test_refusals_give_the_reason(make, message):
    with pytest.raises(ValueError, match=message):
        lp.four_tests(quiet(make), null="x")


@pytest.mark.parametrize("law", ["probit", "logit"])
def test_ordered_groups_that_share_only_a_middle_level(law):
    """In the limit each group has a threshold of its own, and so it is a binary regression."""
    group, high = np.arange(24) % 2, np.arange(24) % 5 > 2
    x = 50 + 10 * np.sin(np.arange(24))
    model = OrderedModel(group + high, np.column_stack([x, group]), distr=law)
    binary = {"probit": sm.Probit, "logit": sm.Logit}[law]
    X = np.column_stack([x, group, 1 - group])
    free, restricted = (binary(high, columns).fit(disp=False) for columns in (X, X[:, 1:]))
    result = lp.four_tests(model, null="x1")
    assert result.statistic["lr"] == pytest.approx(2 * (free.llf - restricted.llf), rel=1e-5)
    assert result.statistic["wald"] == pytest.approx(free.tvalues[0] ** 2, rel=1e-4)


def test_a_null_too_near_the_end_of_a_range_gives_no_statistic_from_rounding():
    """Rounding gave a negative score statistic, and nearer still a gradient statistic of 0."""
    y = np.random.default_rng(0).negative_binomial(1, 0.3, 60)
    model = sm.NegativeBinomial(y, np.ones((60, 1)))
    usual, near, nearer, nearest = (
        lp.four_tests(model, null={"alpha": a}).statistic for a in (1e-5, 1e-8, 1e-13, 1e-15)
    )
    assert near["gradient"] == pytest.approx(usual["gradient"], rel=1e-3)
    assert nearer["gradient"] == pytest.approx(usual["gradient"], rel=1e-3)
    assert np.isnan([near["score"], nearer["score"], nearest["score"], nearest["gradient"]]).all()
