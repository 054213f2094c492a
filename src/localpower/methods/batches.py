"""The one loop that draws and fits samples: in batches, on any workers, under one progress bar.

Each batch has its own random stream, which follows from the seed and the batch's place alone, so
a result is the same for any workers.
"""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from localpower import arguments
from localpower.arguments import Array
from localpower.methods.progress import progress_bar
from localpower.methods.study import Study
from localpower.models.base import Fits, Model, Null, Sampler
from localpower.models.regressions.glm import GLM
from localpower.models.regressions.samples import RowSampler
from localpower.numerics.memory import reuse_freed_memory

REPLICATIONS = 20_000
QUICK = 5  # seconds, to which "auto" cuts a simulation of large samples
STEP = 3e-8  # seconds for one number and one parameter, on the machine of the benchmarks

BATCH_VALUES = 2**17  # numbers fitted at once: enough to amortise Python, and in cache
LEAST_WIDTH = 8  # a narrower sample's fit is still at least this wide
BATCHES_PER_TASK = 4  # enough to amortise sending the model to a worker


@dataclass(frozen=True)
class Settings:
    """`workers` is joblib's `n_jobs`: −1 is every core, −2 all but one."""

    replications: int = REPLICATIONS
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        for name, least in {"replications": 1, "seed": 0}.items():
            object.__setattr__(self, name, arguments.whole(name, getattr(self, name), least))
        if self.workers is not None:
            workers = arguments.number("workers", self.workers)
            if workers == 0 or workers % 1:
                raise ValueError(
                    "workers must be a whole number, 1 or more, or else -1 for every core, "
                    f"-2 for all but one, and so on; got {self.workers}"
                )
            object.__setattr__(self, "workers", int(workers))


@dataclass(frozen=True)
class Experiment:
    """Samples of size n from `sampler`, to be fitted from `start` and tested."""

    model: Model
    sampler: Sampler
    start: Array
    null: Null
    n: int

    @classmethod
    def at(cls, model: Model, theta: Array, null: Null, n: int) -> "Experiment":
        """Samples from the model at the parameters `theta`."""
        model = model.resized(n)
        return cls(model, model.sampler(theta, n), theta, null, n)


@dataclass(frozen=True)
class Batch:
    """Some samples of an experiment, their `fits`, and the generator that drew them."""

    experiment: Experiment
    samples: Any
    fits: Fits
    rng: np.random.Generator

    def resampled(self) -> Fits:
        """The tests of one bootstrap sample from each sample's restricted fit."""
        model, null, start = self.experiment.model, self.experiment.null, self.experiment.start
        sampler = self.experiment.sampler
        if not (isinstance(sampler, RowSampler) and isinstance(self.samples, np.ndarray)):
            raise ValueError("to resample, each sample must have a design's rows, once each")
        fit = model.maximise(self.samples, null, start)
        lost = np.isnan(fit.estimate).any(axis=1)
        fit.estimate[lost] = start
        fits = model.fit(sampler.resample(self.rng, fit), null, start)
        fits.statistics[:, lost] = np.nan
        return fits


def seconds(study: Study) -> Array:
    """Roughly how long one replication takes at each point.

    It is reckoned and not timed, so that a result does not depend on the machine. A family's fit
    has derivatives for each pair of its parameters, and takes more steps the more they are.
    """
    sizes, which = np.unique(study.n, return_inverse=True)
    widths = np.array([max(study.model.sample_width(int(n)), LEAST_WIDTH) for n in sizes])
    p = len(study.truth)
    work = p + 1 if isinstance(study.model, GLM) else p**3
    return (2 if study.calibrated else 1) * STEP * work * widths[which]


def collect(
    experiment: Experiment,
    summary: Callable[[Batch], Array],
    settings: Settings,
    stream: tuple[int, ...] = (),
) -> Array:
    """The `summary` of every batch, joined along its last axis. Each `stream` is independent."""
    from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects

    def summarise(batches: range) -> tuple[int, list[Array]]:
        """How many samples were drawn, and the summary of each batch."""
        reuse_freed_memory()
        summaries = []
        for first in batches:
            rng = np.random.default_rng([settings.seed, first, *stream])
            samples = experiment.sampler(rng, min(batches.step, batches.stop - first))
            fits = experiment.model.fit(samples, experiment.null, experiment.start)
            summaries.append(summary(Batch(experiment, samples, fits, rng)))
        return batches.stop - batches.start, summaries

    task: Any = summarise
    if effective_n_jobs(settings.workers) > 1:  # pickling takes a quarter as long as a task
        task = partial(_unpickled_task, pickle.dumps(wrap_non_picklable_objects(summarise)))
    try:
        parallel = Parallel(settings.workers, return_as="generator")
    except ValueError:  # the multiprocessing backend gives its results only at the end
        parallel = Parallel(settings.workers)
    total, width = settings.replications, experiment.model.sample_width(experiment.n)
    batch = max(1, BATCH_VALUES // max(width, LEAST_WIDTH))
    step, found = batch * BATCHES_PER_TASK, []
    shares = (range(first, min(first + step, total), batch) for first in range(0, total, step))
    with progress_bar(total, "samples") as bar:
        for done, summaries in parallel(map(delayed(task), shares)):
            bar.total = max(bar.total, bar.n + done)
            bar.update(done)
            found += summaries
    return np.concatenate(found, axis=-1)


_loaded = lru_cache(maxsize=1)(pickle.loads)  # once in each worker


def _unpickled_task(pickled: bytes, batches: range) -> Any:
    return _loaded(pickled)(batches)
