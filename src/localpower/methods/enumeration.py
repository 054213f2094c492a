"""Exact power for counts in two distinct rows: the probability of the outcomes that reject.

Where a row's share of n is not whole, the last observation joins either row at random, as in a
simulation. The law of a sample is then a mixture of two tables.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from localpower.arguments import Array
from localpower.methods import tables
from localpower.methods.simulation import TIE, Tally
from localpower.methods.study import Study
from localpower.methods.tables import Table
from localpower.models.regressions.glm import GLM
from localpower.models.regressions.samples import WHOLE, Samples
from localpower.numerics.memory import reuse_freed_memory

LARGEST, HELD = 2**21, 2**18  # outcomes in a table, and in the smaller ones that are held at once

Mixture = list[Table]


def applies(study: Study) -> bool:
    model = study.model
    if not (isinstance(model, GLM) and model.response.discrete):
        return False
    two_rows = len(model.design.distinct.counts) == 2
    return two_rows and not isinstance(model.dispersion, str) and study.can_be_drawn


def outcomes(study: Study[Any]) -> Array:
    """About how many outcomes matter at each point."""
    model, design = study.model, study.model.design.distinct
    mean = model.response.means(design.offset + (design.matrix @ study.truth).T)
    times = np.ceil(np.outer(study.n, design.counts / design.counts.sum()))
    precision = times * design.weights / model.dispersion
    low, high = tables.reach(model.response, mean, precision, study.level)
    return np.where(high < 2**53, high - low + 1, np.inf).prod(axis=1)  # or floats skip counts


def tally(study: Study, replications: int = 1) -> Tally:
    """The power at each point, with the counts to be expected in so many `replications`."""
    if (most := outcomes(study).max()) > 8 * LARGEST:
        raise ValueError(f"method must not be 'exact' here: there are {most:.1e} outcomes to count")
    return Tally.joined([each for each, _ in _points(study, replications)])


def power_and_rim(study: Study) -> Array:
    """The power, and the probability of the rim of the rejection region; nan if too large."""
    found, small = np.full((2, 4, len(study.n)), np.nan), outcomes(study) <= LARGEST
    for i, (each, rim) in zip(np.flatnonzero(small), _points(study.points(small), 1), strict=True):
        found[:, :, i] = each.power[:, 0], rim
    return found


def _points(study: Study, replications: int) -> Iterator[tuple[Tally, Array]]:
    reuse_freed_memory()
    _, starts = np.unique(outcomes(study).cumsum() // HELD, return_index=True)
    for index in filter(len, np.split(np.arange(len(study.n)), starts)):
        part = study.points(index)
        nominal = np.full((len(index), 4), study.root(study.level))
        critical = _calibrated(part) if study.calibrated else nominal
        mixtures = _mixtures(part)
        _settle(part, mixtures, critical)
        for mixture, values in zip(mixtures, critical, strict=True):
            yield _weigh(mixture, values, replications)


def _mixtures(study: Study) -> list[Mixture]:
    """The tables of each point, with their nodes fitted."""
    mixtures = []
    for theta, n in zip(study.truth.T, study.n.astype(int).tolist(), strict=True):
        sampler: Any = study.model.resized(n).sampler(theta, n)
        whole = np.floor(sampler.design.counts + WHOLE)
        shares = [(whole, 1.0)]
        if whole.sum() < n:
            shares = list(zip(whole + np.eye(2), sampler.design.counts - whole, strict=True))
        mixtures.append([Table(sampler, times, chance, study.level) for times, chance in shares])
    _fit(study, {table: table.nodes for mixture in mixtures for table in mixture}, quick=True)
    return mixtures


def _settle(study: Study, mixtures: list[Mixture], critical: Array) -> Array:
    """Fit the outcomes whose decisions are in doubt, and say which mixtures had any."""
    pairs = zip(mixtures, critical, strict=True)
    wanted = {table: table.doubtful(values) for mixture, values in pairs for table in mixture}
    if any(map(len, wanted.values())):
        _fit(study, wanted, quick=not study.calibrated)
    return np.array([any(len(wanted[table]) for table in mixture) for mixture in mixtures])


def _fit(study: Study, wanted: dict[Table, Array], quick: bool) -> None:
    """Fit these outcomes in one batch; if `quick`, from a truth, and too roughly to tell ties."""
    means = np.vstack([table.means(each) for table, each in wanted.items()])
    lengths = [len(each) for each in wanted.values()]
    times = np.repeat([table.times for table in wanted], lengths, axis=0)
    model: Any = study.model.resized(int(study.n[0]))
    fits = model.fit(Samples(means, times), study.null, study.truth[:, 0] if quick else None)
    found = tables.roots(fits, study.alternative), fits.boundary, fits.lost
    parts = (np.split(each, np.cumsum(lengths[:-1], dtype=int), axis=-1) for each in found)
    for (table, each), *values in zip(wanted.items(), *parts, strict=True):
        table.record(each, *values)


def _calibrated(study: Study) -> Array:
    """At each point, the least critical values at which the size is at most the level."""
    mixtures, critical = _mixtures(study.nearest_null()), np.empty((len(study.n), 4))
    unsettled = np.arange(len(study.n))
    while unsettled.size:
        chosen = [mixtures[i] for i in unsettled]
        critical[unsettled] = [_quantiles(mixture, study) for mixture in chosen]
        unsettled = unsettled[_settle(study, chosen, critical[unsettled])]
    return critical


def _quantiles(mixture: Mixture, study: Study) -> list[float]:
    """Only outcomes near the nominal critical value are sorted, if the true one is among them."""
    mass, found = np.hstack([table.mass for table in mixture]), []
    level, nominal = study.level * (1 + TIE), study.root(study.level)
    for evidence in np.hstack([table.evidence for table in mixture]):
        for width in (0.1, 1, np.inf):
            near, above = abs(evidence - nominal) <= width, mass @ (evidence > nominal + width)
            order = np.argsort(-evidence[near])
            beyond = evidence[near][order][above + mass[near][order].cumsum() > level]
            if above <= level and beyond.size:
                break
        value = np.append(beyond, -np.inf)[0].clip(min=-np.finfo(float).max)
        found.append(value + TIE * max(abs(value), 1))
    return found


def _weigh(mixture: Mixture, critical: Array, replications: int) -> tuple[Tally, Array]:
    power, missing, rim = np.zeros((3, len(critical)))
    lost = sum(table.mass[table.lost].sum() for table in mixture)
    boundary = sum(table.mass[table.boundary].sum() for table in mixture)
    for table in mixture:
        for row, evidence in enumerate(table.evidence):
            rejected = evidence > critical[row]
            power[row] += table.mass @ rejected
            missing[row] += table.mass[np.isnan(evidence)].sum()
            rim[row] += table.rim(rejected)
    found = Tally.known(power.clip(0, 1)[:, None], replications, missing[:, None], lost, boundary)
    return found, rim
