"""What a regression tells its user in words."""

from itertools import compress

import numpy as np

from localpower.arguments import Array
from localpower.models.regressions import edges
from localpower.models.regressions.design import Design
from localpower.models.regressions.efficient import efficient
from localpower.models.regressions.linear import LinearFit
from localpower.models.regressions.maxima import Maxima
from localpower.models.regressions.responses import Response


def title(response: Response) -> str:
    if response.shape:
        return f"Negative binomial regression (alpha = {response.shape[0]:g}), {response.link} link"
    return f"{response.family} regression, {response.link} link"


def size_notes(design: Design, response: Response, n: int) -> list[str]:
    """What n counts, if a row is more than one plain observation."""
    if response.family == "Binomial" and (design.weights != 1).any():
        trials = np.average(design.weights, weights=design.counts)
        each = "each" if np.ptp(design.weights) == 0 else "on average"
        return [
            f"n counts rows of the design, of {trials:,.10g} trials {each}: "
            f"n = {n:,} is {n * trials:,.0f} trials."
        ]
    if (design.weights != 1).any():
        return ["n counts rows of the design, each with its weight."]
    if response.discrete and response.link == "log" and design.offset.any():
        return ["n counts rows of the design, each with its exposure or offset."]
    return []


def edge_notes(maxima: Maxima) -> list[str]:
    """For one sample: the rows that are fitted at the edge, and what that does to the rest."""
    free, restricted = (maximum.linear for maximum in maxima.both())
    same = (free.separated == restricted.separated).all() and (free.held == restricted.held).all()
    notes = []
    if same:
        notes.append(
            f"With or without the hypothesis, {_edge(maxima, free)}. The tests are those of the "
            "limiting model."
        )
    else:
        roles = {"At the estimate": free, "Under the null": restricted}
        notes += [f"{role}, {_edge(maxima, fit)}." for role, fit in roles.items() if fit.at_edge[0]]
    tested = len(maxima.null)
    if (free.held != restricted.held).any():
        notes.append(
            "The link puts that edge at finite coefficients, where the chi-square law may fail."
        )
    left = efficient(restricted, maxima.rows.basis, np.arange(1), tested, constrain=True)
    if left.stiff.any():
        notes.append(
            "Under the null the likelihood has a corner, and the information is infinite: of the "
            "score, gradient and likelihood ratio statistics, only the last measures the evidence."
        )
    elif (known := round(np.trace(left.known[0]))) < tested:
        notes.append(
            f"The other rows bear on {known} of the {tested} tested coefficients or their "
            f"combinations, so the chi-square law with df = {tested} is conservative."
        )
    return notes


def _edge(maxima: Maxima, fit: LinearFit) -> str:
    rows = (fit.separated | fit.held)[0]
    count = maxima.design.counts[rows].sum()
    means = " or ".join(f"{mean:g}" for mean in np.unique(fit.means[0, rows]))
    unit = "observation" if (maxima.design.weights == 1).all() else "row"
    subject = f"1 {unit} has" if count == 1 else f"{count:,.10g} {unit}s have"
    parts = [f"{subject} a fitted mean of exactly {means}{_place(maxima.design, rows)}"]
    infinite = maxima.basis.direction(fit.outward)[0] != 0
    arbitrary = _undetermined(fit) & ~infinite
    for chosen, state in ((infinite, "infinite"), (arbitrary, "arbitrary")):
        if names := list(compress(maxima.design.names, chosen)):
            parts.append(f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} {state}")
    return "; ".join(parts)


def _place(design: Design, rows: Array) -> str:
    """The rows by an indicator column, or as the baseline of a factor, if they are just those."""
    for name, column in zip(design.names, design.matrix.T, strict=True):
        values = np.unique(column[rows])
        if len(values) == 1 and not rows.all() and not (column[~rows] == values[0]).any():
            return f" (all those with {name} = {values[0]:g})"
    for term, names in design.terms.items():
        columns = [j for j, name in enumerate(design.names) if name in names]
        if len(columns) > 1 and (design.matrix[:, columns].any(axis=1) != rows).all():
            return f" (all those at the reference level of {term})"
    return ""


def _undetermined(fit: LinearFit) -> Array:
    """Whether the rows that are not separated leave each coefficient free."""
    space = edges.row_space(fit.rows.only(~fit.separated), fit.rounding)[0]
    values, vectors = np.linalg.eigh(space)
    return np.asarray(fit.basis.direction(vectors.T[values < 0.5]).any(axis=0))
