import io
import sys
import tracemalloc

import joblib
import pytest
import tqdm

import localpower as lp
from localpower.models.univariate.catalogue import catalogue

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


@pytest.mark.parametrize("name", sorted(set(catalogue()) - {"normal", "weibull", "cauchy"}))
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
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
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
