"""The statements of an expansion's form are tied to exact laws, and not only to our algebra."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from localpower.replication.ledger import exact_laws, settings, theory
from localpower.replication.ledger import exponential as exponential_entries
from localpower.replication.ledger.verdicts import verify
from localpower.theory.derivation import Derivation
from localpower.theory.problems import symbolic_problem
from localpower.theory.statistics import TESTS

pytestmark = pytest.mark.xdist_group("ledger")  # one worker derives the theory for them all

FORMS = {"mgf.form", "theorem.mgf", "theorem.cdf", "rivals.cdf", "difference.cdfs"}


@pytest.fixture
def statuses(monkeypatch):
    """The verdicts on the five forms, derived afresh in the smallest general problem."""

    def judge():
        general = [settings.Setting(Derivation(symbolic_problem(1, 0)))]
        for module in (settings, theory):
            monkeypatch.setattr(module, "general", lambda: general)
        monkeypatch.setattr(exact_laws, "examples", cache(exact_laws.examples.__wrapped__))
        topics = theory.article() + exponential_entries.article()
        chosen = [
            replace(t, entries=[e for e in t.entries if f"{t.id}.{e.key}" in FORMS]) for t in topics
        ]
        return {verdict.id: verdict.status for verdict in verify(chosen).verdicts}

    return judge


def test_the_five_forms_hold(statuses):
    assert statuses() == dict.fromkeys(FORMS, "holds")


def test_they_fail_if_the_derivation_gives_arbitrary_cubics(monkeypatch, statuses):
    def cubics(self):
        weights = np.random.default_rng(0).integers(1, 10, (4, 3)).tolist()
        return {
            test: sum(w * self.d**k for k, w in enumerate(row, 1)) * self.epsilon[0]
            for test, row in zip(TESTS, weights, strict=True)
        }

    monkeypatch.setattr(Derivation, "corrections", property(cubics))
    assert statuses() == dict.fromkeys(FORMS, "fails")


def test_a_small_error_in_walds_term_alone_spoils_just_the_forms_that_have_it(
    monkeypatch, statuses
):
    right = Derivation.corrections.func

    def wrong(self):
        corrections = right(self)
        return corrections | {"wald": corrections["wald"] + self.d**3 / 100}

    monkeypatch.setattr(Derivation, "corrections", property(wrong))
    failed = {id for id, status in statuses().items() if status == "fails"}
    assert failed == {"rivals.cdf", "difference.cdfs"}


def test_no_two_tests_coincide_in_an_example():
    for values, _ in exact_laws.examples():
        assert len({tuple(values[f"a{i}{k}"] for k in range(4)) for i in "1234"}) == 4


def test_the_law_with_a_nuisance_parameter_is_that_of_simulated_samples():
    """Both means are drawn here, so this also tests that only their ratio matters."""
    model, truth, n, draws = exact_laws.MODELS[1], [2.0, 0.82], 400, 4000
    shapes = n * np.array(model.shapes)
    noise = stats.gamma.rvs(shapes, scale=1 / shapes, size=(draws, 2), random_state=1)
    samples = np.array([model.statistics(means, 0.8, n) for means in noise * model.means(truth)])
    law = exact_laws.ExactLaw(model, truth, 0.8, n)
    error = 4 * 0.5 / draws**0.5  # four times the largest standard error of a mean on [0, 1]
    assert [law.cdf(i, 2.0) for i in (1, 2, 3, 4)] == pytest.approx(
        (samples <= 2).mean(0), abs=error
    )
    assert law.mgf(-0.4) == pytest.approx(np.exp(-0.4 * samples[:, 3]).mean(), abs=error)
