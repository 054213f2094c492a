import copy
import io
import sys
import tracemalloc

import joblib
import numpy as np
import pytest
import tqdm
from scipy import stats

import localpower as lp
from localpower.methods import simulation
from localpower.methods.batches import Experiment, collect
from localpower.models.univariate.catalogue import exponential_families
from localpower.theory.statistics import Ending

WEIBULL = {
    "null": {"shape": 1},
    "truth": {"shape": 1.3, "scale": 2},
    "n": 200,
    "replications": 6000,
}


def agrees(model, *question, **options):
    exact = lp.power(model, *question, method="exact", **options)
    simulated = lp.power(model, *question, method="simulation", seed=1, **options)
    return all(abs(simulated[t] - exact[t]) < 4 * simulated.standard_error[t] for t in lp.TESTS)


@pytest.mark.parametrize("name", [family.name for family in exponential_families()])
def test_simulation_agrees_with_exact_power(name):
    assert agrees(lp.family(name), 0.5, 0.3, 12)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize(("tested", "other"), [("mean", "variance"), ("variance", "mean")])
def test_normal_fits_agree_with_exact_laws(tested, other, known):
    truth = {"mean": 1.5, "variance": 0.5}
    family = lp.family("normal", **({other: truth.pop(other)} if known else {}))
    assert agrees(family, {tested: 1}, truth, 9)


@pytest.mark.parametrize("estimator", ["cox-snell", "firth"])
def test_corrected_estimators(estimator):
    assert agrees(lp.family("pareto"), 1, 1.6, 8, estimator=estimator)


def test_boundary_estimates_are_counted():
    result = lp.power(lp.family("poisson"), 0.5, 0.1, 10, method="simulation")
    assert result.boundary / result.replications == pytest.approx(2.71828**-1, abs=0.014)
    assert result.failed == 0


def test_result_depends_on_the_seed_and_not_on_the_workers():
    one, two = (lp.power(lp.family("weibull"), **WEIBULL, seed=5, workers=w) for w in (1, 2))
    assert one.power == two.power
    assert one.power != lp.power(lp.family("weibull"), **WEIBULL, seed=6).power


def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    local = lp.power(lp.family("weibull"), **WEIBULL)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config("dask"):
        assert lp.power(lp.family("weibull"), **WEIBULL, workers=2).power == local.power
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_memory_does_not_grow_with_the_replications():
    family, peaks = lp.family("gamma"), []
    for replications in (30_000, 600_000):
        tracemalloc.start()
        lp.power(family, 1, 1.3, 10, method="simulation", replications=replications)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] < 1e8


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_in_a_terminal_only(terminal, monkeypatch):
    stream, bar = io.StringIO(), tqdm.tqdm
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | {"delay": 0}))
    lp.power(lp.family("gamma"), 1, 1.3, 10, method="simulation", replications=100)
    assert ("samples" in stream.getvalue()) == terminal


def test_workers_are_joblibs_n_jobs_under_any_backend():
    local = lp.power(lp.family("weibull"), **WEIBULL | {"replications": 3000})
    for backend, workers in [("multiprocessing", 2), ("threading", -2)]:
        with joblib.parallel_config(backend):
            options = WEIBULL | {"replications": 3000, "workers": workers}
            assert lp.power(lp.family("weibull"), **options).power == local.power
    with pytest.raises(ValueError, match="workers must be a whole number"):
        lp.power(lp.family("weibull"), **WEIBULL, workers=0)


def test_evidence_is_that_of_the_samples_behind_a_power():
    family, truth, settings = lp.family("gamma"), np.array([1.3]), simulation.Settings(500, 3)
    experiment = Experiment.at(family, truth, {0: 1.25}, 600)
    values = collect(experiment, lambda batch: batch.fits.evidence("greater"), settings)
    options = {"alternative": "greater", "method": "simulation", "replications": 500, "seed": 3}
    result = lp.power(family, 1.25, 1.3, 600, **options)
    assert list((values > stats.norm.isf(0.05)).mean(axis=1)) == list(result.power.values())


def test_each_resample_comes_from_its_own_restricted_fit():
    """Under the null both groups have the pooled rate, even if that is 0."""
    model, null, truth = lp.groups("poisson", [0.02, 0.2])
    experiment = Experiment.at(model, np.array(list(truth.values())), model.null(null), 20)

    def totals(batch):
        return 20 * np.exp([batch.fits.restricted[:, 0], batch.resampled().restricted[:, 0]])

    first, second = collect(experiment, totals, simulation.Settings(6000))
    assert (first == 0).any() and (second[first == 0] == 0).all()
    assert np.polyfit(first, second, 1) == pytest.approx([1, 0], abs=0.07)
    assert np.var(second - first) == pytest.approx(2.2, rel=0.1)


def spoilt(share, ending):
    """A normal mean for which, in this share of the samples, only the score statistic exists."""
    family = copy.copy(lp.family("normal-mean"))
    sound = lp.family("normal-mean").fit

    def fit(samples, null, start=None):
        fits = sound(samples, null, start)
        rows = stats.norm.cdf((samples[:, 0] - samples[:, -1]) / np.sqrt(2)) < share
        fits.statistics[np.ix_([0, 1, 3], rows)] = np.nan
        fits.endings[0, rows] = ending
        return fits

    family.fit, family.notes = fit, ("A note of the model.",)
    return family


def test_lost_searches_give_the_power_a_range():
    true = lp.power(lp.family("normal-mean"), 0, 0.5, 16)["lr"]
    with pytest.warns(RuntimeWarning, match="was not found"):
        result = lp.power(spoilt(0.1, Ending.LOST), 0, 0.5, 16, method="simulation")
    least, greatest = result.bounds
    assert result.failed / result.replications == pytest.approx(0.1, abs=0.01)
    assert (least["lr"], greatest["lr"]) == pytest.approx((0.9 * true, 0.9 * true + 0.1), abs=0.012)
    assert least["score"] == greatest["score"] == pytest.approx(true, abs=0.012)
    assert "greatest" in str(result) and "A note of the model." in result.notes


def test_a_few_lost_searches_are_only_noted():
    result = lp.power(spoilt(0.001, Ending.LOST), 0, 0.5, 16, method="simulation")
    assert result.failed > 0 and result.bounds is None
    assert "too few to move a power" in str(result)


def test_a_statistic_that_never_exists_has_no_power_and_no_sample_size():
    family, options = spoilt(1.1, Ending.UNBOUNDED), {"method": "simulation", "replications": 2000}
    with pytest.warns(RuntimeWarning, match="does not exist"):
        result = lp.power(family, 0, 0.5, 16, **options)
    assert np.isnan(result["wald"]) and result["score"] > 0.4
    assert (result.failed, result.undefined["wald"], result.undefined["score"]) == (0, 2000, 0)
    with pytest.warns(RuntimeWarning, match="lr has none"):
        plan = lp.sample_size(family, 0, 0.5, **options)
    assert plan["lr"] is None and plan["score"] == pytest.approx(32, abs=3)
    assert plan.to_dict()["n"]["lr"] is None and "A note of the model." in str(plan)


def test_lost_searches_give_the_sample_size_a_range():
    with pytest.warns(RuntimeWarning, match="sample size is not sure"):
        plan = lp.sample_size(
            spoilt(0.1, Ending.LOST), 0, 0.5, method="simulation", replications=5000
        )
    # 0.9 p + 0.1 and 0.9 p are 0.8 when n is 29.7 and 40.5.
    assert [bound["lr"] for bound in plan.bounds] == pytest.approx([30, 41], abs=2)


def test_a_test_that_never_rejects_is_given_up():
    family, sound = copy.copy(lp.family("normal-mean")), lp.family("normal-mean").fit

    def fit(samples, null, start=None):
        fits = sound(samples, null, start)
        fits.statistics[3] = 0
        return fits

    family.fit = fit
    with pytest.warns(RuntimeWarning, match="gradient has none, since its power did not rise"):
        plan = lp.sample_size(family, 0, 0.5, method="simulation", replications=1000)
    assert plan["gradient"] is None and plan["lr"] == pytest.approx(32, abs=4)


@pytest.mark.filterwarnings("ignore:at this n the true size")
def test_a_test_that_cannot_reject_in_small_samples_is_not_given_up():
    """Wald's statistic is at most 4n/27, and the limiting power asks for only one observation."""
    question = lp.family("inverse-normal-mean"), 1, 10
    for seed in range(3):
        plan = lp.sample_size(*question, method="simulation", replications=2000, seed=seed)
        assert plan["wald"] == pytest.approx(lp.sample_size(*question)["wald"], abs=3)
