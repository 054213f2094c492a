"""Power by drawing samples from the model and testing each.

Each test is counted by itself, with its statistic's limit where an estimate is at the edge. A
statistic is missing if a search that it needs was lost, or if it does not exist. Such a sample is
no rejection, but is counted, and gives the power an upper bound: as if it had been one.

To calibrate a test, a second, independent simulation is made under the hypothesis. Of its R values
of the statistic, the critical value is the k-th largest, with k = ⌊level (R + 1)⌋, so that the size
is at most the level on average. That size has the beta(k, R + 1 − k) law, and the calibration's
part of the standard error is the spread of the power over the critical values at such sizes. If k
is small, those few values can be close by chance, so the spread is at least that of the limit,
where the probit of the power falls as the critical root rises.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from localpower.arguments import Array
from localpower.methods.batches import REPLICATIONS, Batch, Experiment, Settings, collect
from localpower.methods.progress import progress_bar
from localpower.methods.study import Study
from localpower.theory.statistics import TESTS

__all__ = ["REPLICATIONS", "Settings", "Tally", "evidence", "simulate"]

TIE = 1e-7  # statistics that are closer than this, relatively, differ by the error of the fit

QUANTILES = (np.arange(32) + 0.5) / 32  # equally likely values, which stand for a law
FEW = 30  # for a smaller k, the spread of the critical values is known to no better than a quarter

CALIBRATION_STREAM = 1


@dataclass(frozen=True)
class Tally:
    """What a simulation found. The last axis runs over the points of the study."""

    power: Array  # (4, points); nan if no sample had the statistic
    standard_error: Array  # (4, points)
    failed: Array  # (points,): samples in which a search was lost
    boundary: Array  # (points,): samples tested with the statistics' limits
    undefined: Array  # (4, points): other samples in which the statistic does not exist
    least: Array  # (4, points): the power, had each missing statistic told against it
    greatest: Array  # (4, points): and for it
    size: Array  # (4, points): of a calibrated test, in the samples that calibrated it; else nan
    replications: Array  # (points,)

    @classmethod
    def known(
        cls, power: Array, replications: Any, missing: Any = 0, lost: float = 0, boundary: float = 0
    ) -> "Tally":
        """A computed power, with the counts that these probabilities lead one to expect."""

        def expected(chance: Any, shape: tuple[int, ...] = power.shape[1:]) -> Array:
            return np.broadcast_to(np.rint(replications * chance).astype(int), shape)

        return cls(
            power=power,
            standard_error=np.zeros(power.shape),
            failed=expected(lost),
            boundary=expected(boundary),
            undefined=expected(np.maximum(missing - lost, 0), power.shape),
            least=power,
            greatest=power + missing,
            size=np.broadcast_to(np.nan, power.shape),
            replications=expected(1),
        )

    @classmethod
    def joined(cls, tallies: Sequence["Tally"], order: Any = slice(None)) -> "Tally":
        """The points of several tallies, taken in this `order`."""
        columns = ([getattr(each, field.name) for each in tallies] for field in fields(cls))
        return cls(*(np.concatenate(column, axis=-1)[..., order] for column in columns))

    @property
    def unsure(self) -> Array:
        """Whether the missing statistics could move each power by more than its standard error."""
        error = np.fmax(self.standard_error, 1.5 / self.replications)  # one sample never can
        return self.greatest - self.least > error

    def __iter__(self) -> Iterator[Array]:
        return iter((self.power, self.standard_error, self.failed, self.boundary))


def evidence(alternative: str, batch: Batch) -> Array:
    """A summary that keeps each sample's evidence, with nan where it is missing."""
    return batch.fits.evidence(alternative)


def simulate(study: Study, settings: Settings, stream: tuple[int, ...] = ()) -> Tally:
    """The power at each point of the study."""
    points = [study.points([i]) for i in range(len(study.n))]
    with progress_bar(len(points) * samples_needed(study, settings.replications), "samples"):
        return Tally.joined([_tally(point, settings, stream) for point in points])


def samples_needed(study: Study, replications: int) -> int:
    """How many samples are fitted for one point."""
    return 2 * replications if study.calibrated else replications


def suffices(study: Study, replications: int) -> bool:
    """Whether so many samples have a critical value at the study's level, if it needs one."""
    return not study.calibrated or study.level * (replications + 1) >= 1


def _tally(point: Study, settings: Settings, stream: tuple[int, ...]) -> Tally:
    """The power at a study's one point."""

    def run(at: Study, summary: Callable[[Batch], Array], *own_stream: int) -> Array:
        experiment = Experiment.at(at.model, at.truth[:, 0], at.null, int(at.n[0]))
        return collect(experiment, summary, settings, (*stream, *own_stream))

    replications = settings.replications
    if not suffices(point, replications):
        raise ValueError(
            f"to calibrate at level {point.level:g}, replications must be at least "
            f"{np.ceil(1 / point.level):.0f}, and better 100 times that; got {replications}"
        )
    critical, size = np.full((len(TESTS), 2), point.nominal), np.full(len(TESTS), np.nan)
    if point.calibrated:
        rank = int(point.level * (replications + 1))
        sizes = special.betaincinv(rank, replications + 1 - rank, QUANTILES)
        values = run(point.nearest_null(), partial(evidence, point.alternative), CALIBRATION_STREAM)
        critical = _critical_values(values, rank, sizes)
        size = (values > critical[:, :1]).mean(axis=1)

    counts = run(point, partial(_count, point.alternative, critical)).sum(axis=-1)
    missing, undefined, failed, boundary, *rejected = counts.T
    power, least, *others = np.array(rejected) / replications
    variance = power * (1 - power) / replications
    if point.calibrated:
        shifts = point.root(point.level) - point.root(sizes)
        limit = np.mean((special.ndtr(special.ndtri(power) + shifts[:, None]) - power) ** 2, axis=0)
        variance += np.maximum(np.var(others, axis=0), limit if rank < FEW else 0)
    absent = (missing == replications) | np.isneginf(critical[:, 0])
    return Tally(
        power=np.where(absent, np.nan, power)[:, None],
        standard_error=np.where(absent, np.nan, np.sqrt(variance))[:, None],
        failed=failed[:1],
        boundary=boundary[:1],
        undefined=undefined[:, None],
        least=least[:, None],
        greatest=(power + missing / replications)[:, None],
        size=size[:, None],
        replications=np.array([replications]),
    )


def warn_of_failures(failed: int, replications: int) -> None:
    if failed:
        message = f"in {failed} of {replications} samples an estimate was not found"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _critical_values(null_evidence: Array, rank: int, sizes: Array) -> Array:
    """Columns of critical values for each test, raised just enough that no tie with one rejects.

    The first is the one in use. The second is what it would be if each missing statistic were
    infinite. The rest are those at these `sizes`.
    """
    total = null_evidence.shape[1]
    missing = np.isnan(null_evidence)
    descending = -np.sort(np.where(missing, np.inf, -null_evidence), axis=1)
    likely = np.rint(sizes * (total + 1)).astype(int).clip(1, total)
    ranks = np.tile([rank, rank, *likely], (len(TESTS), 1))
    ranks[:, 1] -= missing.sum(axis=1)
    values = np.where(ranks < 1, np.inf, np.take_along_axis(descending, ranks.clip(1) - 1, axis=1))
    return values + TIE * np.where(np.isfinite(values), np.maximum(abs(values), 1), 0)


def _count(alternative: str, critical: Array, batch: Batch) -> Array:
    """A row for each test: missing, undefined, lost, at the edge, and over each critical value."""
    fits = batch.fits
    values = fits.evidence(alternative)
    missing = np.isnan(values)
    kinds = [missing, missing & ~fits.lost, fits.lost, fits.boundary]
    counts = [np.broadcast_to(kind.sum(axis=-1), len(TESTS)) for kind in kinds]
    rejected = (values[:, None, :] > critical[:, :, None]).sum(axis=2)
    return np.column_stack([*counts, rejected])[..., None]
