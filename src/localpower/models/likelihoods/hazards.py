"""Cox's partial likelihood, for statsmodels' PHReg.

Its own loops over the failure times, and underflows where the likelihood is monotone. Here the sums
over the risk sets are cumulative sums of logarithms. As in statsmodels, a subject is at risk from
the time of entry to that of exit, both included.
"""

from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods.reading import Reading


def proportional_hazards(model: Any) -> Reading:
    data, efron = model.surv, model.ties == "efron"
    if not np.isin(model.status, [0, 1]).all() or not data.nstrat:
        raise ValueError("status must be 1 for a failure and 0 for censoring, and 1 at least once")
    offsets = data.offset_s or np.zeros(data.nstrat)
    columns = zip(data.time_s, data.status_s, data.entry_s, data.exog_s, offsets, strict=True)
    strata = [_Stratum(*column, efron) for column in columns]
    return Reading(
        model.exog_names,
        lambda beta: sum(stratum.log_likelihood(beta) for stratum in strata),
        lambda beta: np.sum([stratum.score(beta) for stratum in strata], axis=0),
        np.zeros(model.exog.shape[1]),
        notes=[f"The likelihood is Cox's partial one, with {model.ties.title()}'s rule for ties."],
        unimodal=True,
    )


class _Stratum:
    """Subjects who share a baseline hazard, in the order of their times."""

    def __init__(
        self, time: Array, status: Array, entry: Array, X: Array, offset: Any, efron: bool
    ) -> None:
        self.X, self.offset, self.failed = X - X.mean(axis=0), offset, status == 1
        failures = time[self.failed]
        # For each failure: those who have not left begin here, and those yet to enter begin here.
        self.by_entry = np.argsort(entry)
        self.remaining = np.searchsorted(time, failures)
        self.waiting = np.searchsorted(entry[self.by_entry], failures, "right")
        # For each subject: how many failures come before its entry, and up to its exit.
        self.before_entry = np.searchsorted(failures, entry)
        self.until_exit = np.searchsorted(failures, time, "right")
        _, self.first, self.tie, size = np.unique(failures, True, True, True)
        rank = np.arange(len(failures)) - self.first[self.tie]
        # Efron's rule takes this share of the tied failures out of the risk set.
        self.removed = rank / size[self.tie] if efron else np.zeros(len(failures))

    def log_likelihood(self, beta: Array) -> float:
        predictor = self.X @ beta + self.offset
        return float((predictor[self.failed] - self._log_risk(predictor)).sum())

    def score(self, beta: Array) -> Array:
        """The covariates times the martingale residuals."""
        predictor = self.X @ beta + self.offset
        jumps = -self._log_risk(predictor)
        hazard = _running(jumps)
        expected = np.exp(predictor + _less(hazard[self.until_exit], hazard[self.before_entry]))
        spared = np.logaddexp.reduceat(jumps + np.log(self.removed), self.first)[self.tie]
        expected[self.failed] -= np.exp(predictor[self.failed] + spared)
        return (self.failed - expected) @ self.X

    def _log_risk(self, predictor: Array) -> Array:
        """For each failure, the logarithm of the total risk."""
        total = _running(predictor[::-1])[::-1][self.remaining]
        if self.before_entry.any():
            total = _less(total, _running(predictor[self.by_entry][::-1])[::-1][self.waiting])
        tied = np.logaddexp.reduceat(predictor[self.failed], self.first)[self.tie]
        return _less(total, tied + np.log(self.removed))


def _running(logarithms: Array) -> Array:
    """The logarithms of the sums of the first 0, 1, 2, … numbers."""
    return np.logaddexp.accumulate(np.append(-np.inf, logarithms))


def _less(first: Array, second: Array) -> Array:
    """The logarithm of a difference, from those of its terms."""
    return np.where(second == -np.inf, first, first + np.log(-np.expm1(second - first)))
