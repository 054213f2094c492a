"""Power by drawing samples from the model and testing each."""

import sys
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.methods.study import Study
from localpower.models.base import Model, Sampler
from localpower.theory.chisquare import critical_value

REPLICATIONS = 20_000

_BATCH_VALUES = 2**17  # observations fitted at once: enough to amortise Python, and in cache
_BATCHES_PER_TASK = 4


@dataclass(frozen=True)
class Settings:
    replications: int = REPLICATIONS
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        for name, least in {"replications": 1, "seed": 0, "workers": 1}.items():
            if name != "workers" or self.workers not in (None, -1):
                object.__setattr__(self, name, arguments.whole(name, getattr(self, name), least))


class Tally(NamedTuple):
    power: Array  # (4, points)
    standard_error: Array
    failed: Array  # (points,): samples with no estimate, which no test rejects
    boundary: Array  # (points,): samples tested with the statistics' limits


def simulate(study: Study, settings: Settings) -> Tally:
    """Each batch has its own random stream, so the result is the same for any workers."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    total, critical = settings.replications, critical_value(study.level, len(study.null))
    counts = np.zeros((6, len(study.n)), dtype=int)
    bar = tqdm(
        total=total * len(study.n),
        unit=" samples",
        unit_scale=True,
        delay=2,
        leave=False,
        disable=not _watched(),
    )
    with bar, Parallel(settings.workers, return_as="generator") as parallel:
        for point, (truth, n) in enumerate(zip(study.truth.T, map(int, study.n), strict=True)):
            model = study.model.resized(n)
            batch = max(1, _BATCH_VALUES // max(n, 8))
            job = _Job(model, model.sampler(truth, n), study.null, truth, critical, settings.seed)
            tasks = (
                delayed(job.count)(
                    range(first, min(first + batch * _BATCHES_PER_TASK, total), batch)
                )
                for first in range(0, total, batch * _BATCHES_PER_TASK)
            )
            for done, tally in parallel(tasks):
                counts[:, point] += tally
                bar.update(done)
    power = counts[:4] / total
    return Tally(power, np.sqrt(power * (1 - power) / total), counts[4], counts[5])


def warn_of_failures(failed: int, replications: int) -> None:
    if failed:
        warnings.warn(
            f"in {failed} of {replications} samples an estimate did not exist or was not found; "
            "they count as not rejected",
            RuntimeWarning,
            stacklevel=3,
        )


@dataclass(frozen=True)
class _Job:
    model: Model
    draw: Sampler
    null: dict[int, float]
    truth: Array
    critical: float
    seed: int

    def count(self, batches: range) -> tuple[int, Array]:
        """How many samples were drawn; how many each test rejected, failed, or met the boundary."""
        # Once a block this large has been freed, glibc reuses the memory of smaller arrays
        # instead of mapping fresh pages for each. That more than halves the time.
        np.empty(28 * _BATCH_VALUES)
        tally = np.zeros(6, dtype=int)
        for first in batches:
            rng = np.random.default_rng([self.seed, first])
            samples = self.draw(rng, min(batches.step, batches.stop - first))
            fits = self.model.fit(samples, self.null, self.truth)
            failed = np.isnan(fits.statistics).any(axis=0)
            rejected = (fits.statistics > self.critical) & ~failed
            tally += [*rejected.sum(axis=1), failed.sum(), fits.boundary.sum()]
        return batches.stop - batches.start, tally


def _watched() -> bool:
    """Whether someone is at a terminal or a live notebook. One run as a batch takes no input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return bool(shell.get_parent().get("content", {}).get("allow_stdin"))  # type: ignore[union-attr]
    return sys.stderr is not None and sys.stderr.isatty()
