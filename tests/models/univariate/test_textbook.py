"""Families as people copy them from a textbook, against scipy's densities and optimisers."""

import numpy as np
import pytest

from localpower.theory.statistics import Ending
from tests.models.univariate.textbook import CASES, FOLDER, Oracle, draw, load


def compare(name, scale, n, seed):
    family, truth = load(name), CASES[name].truths[scale]
    sample = draw(name, truth, n, seed)
    oracle, origin = Oracle(name, truth, sample), np.zeros(len(truth))
    assert family.possible(sample).all()
    both = family.maximise_both(sample[None], {0: truth[0]}, None)
    at_truth = family.maximise(sample[None], dict(enumerate(truth)))
    constant = oracle.height(origin) - at_truth.log_likelihood[0]

    for held, fit in enumerate(both):
        assert fit.ending[0] in (Ending.INTERIOR, Ending.EDGE)
        ours, z = fit.log_likelihood[0] + constant, oracle.z(fit.estimate[0])
        # scipy gets no higher from the truth, and from our estimate it gets just as high.
        assert oracle.maximum(origin, held) < ours + 1e-5
        gap = 1e-5 if fit.ending[0] == Ending.INTERIOR else 2e-3  # scipy stops short of an edge
        assert oracle.maximum(z, held) == pytest.approx(ours, abs=gap)

    statistics = family.fit(sample[None], {0: truth[0]}).statistics[:, 0]
    assert not np.isnan(statistics).any()
    if all(fit.ending[0] == Ending.INTERIOR for fit in both):
        free, restricted = (oracle.z(fit.estimate[0]) for fit in both)
        shift = both[0].estimate[0, 0] - truth[0]
        score = oracle.scores(sample, restricted)[0].sum()
        expected = [
            2 * (oracle.height(free) - oracle.height(restricted)),
            shift**2 * oracle.information(free),
            score**2 / oracle.information(restricted),
            score * shift,
        ]
        assert statistics == pytest.approx(expected, rel=1e-3, abs=1e-6)


def test_every_stored_family_has_an_oracle():
    assert {path.stem for path in FOLDER.glob("*.toml")} == set(CASES)


@pytest.mark.parametrize(
    ("name", "scale", "n"),
    [("logistic", 1, 15), ("gamma", 2, 200), ("rice", 2, 200), ("hurdle-poisson", 2, 15)],
)
def test_a_few_against_scipy(name, scale, n):
    compare(name, scale, n, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("n", [15, 200])
@pytest.mark.parametrize("scale", range(3))
@pytest.mark.parametrize("name", CASES)
def test_all_against_scipy(name, scale, n):
    compare(name, scale, n, seed=n + scale)
