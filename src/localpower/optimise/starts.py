"""The highest maximum of each function, by one rule for starts.

The first search is from a given start. If that fails, or there is none, the objective's seeds are
tried. Unless the function is unimodal, the maximum is then challenged from rival starts, each
climbed roughly. One that gets higher is certified, and takes the place of the first. A single
function gets every rival. A batch gets the few that are most likely to win; if it looks irregular,
a pilot gets them all, and if that changes any maximum, so does the whole batch.

Some likelihoods, such as a normal mixture's, are unbounded at a spike on any one observation. The
maximum is then, as usual, the highest of the proper ones.
"""

import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import exceeds
from localpower.optimise.edges import DISCERNIBLE, MOST_LEFT, certified, highest, retreated
from localpower.optimise.newton import Newton
from localpower.optimise.objective import Ending, Fixed, Objective, Points

# A rival's climbs. A peak that is higher by less than the tolerance may be missed.
HOLDING = Newton(tolerance=0.1, iterations=10)
SINGLE, BATCH = Newton(tolerance=1e-6, iterations=40), Newton(tolerance=1e-3, iterations=40)
INSIDE = 0.25  # a search does not start at an edge, but where the function is this much lower
PILOT, BLOCK = 32, 256  # functions that get every rival at first, and then at once, to save memory


def maximum(objective: Objective, fixed: Fixed, start: Array | None) -> Points:
    """For each function, its maximum over the parameters that are not `fixed`."""
    rows = np.arange(objective.count)
    first = objective.starts(np.nan if start is None else start, rows, fixed)
    best = certified(objective, first)
    if first.held.all():
        return best
    cold = ~best.found | (best.pinned.any(axis=1) & (best.ending == Ending.INTERIOR))
    _challenge_from_around(objective, best, rows[~cold], thorough=len(rows) == 1)
    found = best[~cold]
    if len(rows) > 1 and (found.pinned.any() or not exceeds(found.free_curvature, 1).all()):
        _challenge_from_around(objective, best, found.sample[:PILOT], thorough=True)
        if (best.height[~cold] > found.height + BATCH.tolerance).any():
            for block in range(PILOT, len(found), BLOCK):
                _challenge_from_around(objective, best, found.sample[block:][:BLOCK], thorough=True)
    if (cold := cold | (best.ending == Ending.LOST)).any():
        challenge(objective, best, objective.seeds(rows[cold], fixed))
        _challenge_from_around(
            objective, best, rows[cold & np.isfinite(best.height)], thorough=True
        )
    return best


def reconcile(objective: Objective, free: Points, restricted: Points, fixed: Fixed) -> None:
    """Challenge the free maximum and the restricted one, each from the other."""

    def restrict(rows: Array) -> None:
        if not restricted.held.all():
            theta = free.point[rows]
            theta[:, list(fixed)] = list(fixed.values())
            challenge(objective, restricted, free[rows].restarted(theta, restricted.held[rows]))

    restrict(free.found)
    before, proper = free.height.copy(), restricted[restricted.found]
    climbs = challenge(objective, free, proper.restarted(proper.point, held=False))
    _break_ties(objective, free, climbs)
    restrict(free.found & (free.height > before))
    order(objective, free, restricted)


def order(objective: Objective, free: Points, restricted: Points) -> None:
    """Make the free maximum the higher. If the other leads to a spike, there is none."""
    excess = restricted.height - free.height
    below = free.found & restricted.found & (excess > 0)
    close = below & (excess < 2 * (DISCERNIBLE + free.rounding + restricted.rounding))
    free.height[close] = restricted.height[close]
    if len(rest := restricted[below & ~close]):
        free[rest.sample] = certified(objective, rest.restarted(rest.point, held=False))


def challenge(objective: Objective, best: Points, rivals: Points) -> Points:
    """Put in `best` whatever the rivals lead to that is better. Return their rough climbs."""
    newton = SINGLE if objective.count == 1 else BATCH
    rough = objective.searched(rivals, lambda own, starts: own.climb(starts, newton))
    # One that has not settled may be on its way up a spike, and must not hide one that has.
    for group in (rough[rough.settled], rough[~rough.settled]):
        holder = best[group.sample]
        bar = np.where(holder.found, holder.height + holder.rounding + DISCERNIBLE, -np.inf)
        if len(group := group[group.floor > bar]):
            ends = certified(objective, highest(group, group.sample))
            winners = ends[_is_better(ends, best[ends.sample])]
            best[winners.sample] = winners
    return rough


def _challenge_from_around(objective: Objective, best: Points, rows: Array, thorough: bool) -> None:
    if objective.unimodal or not rows.size:
        return
    centres = best[rows]
    centres = centres.restarted(retreated(objective, centres, INSIDE), centres.held)
    if not (proposed := objective.rivals(centres, thorough)):
        return
    rivals = Points.joined(proposed)
    holding = (rivals.held != best.held[rivals.sample]).any(axis=1)
    rivals[holding] = objective.climb(rivals[holding], HOLDING)
    challenge(objective, best, rivals.restarted(rivals.point, best.held[rivals.sample]))


def _break_ties(objective: Objective, free: Points, climbs: Points) -> None:
    """Of equal maxima, as a mixture has with its labels swapped, take the one these reach.

    Wald's and the gradient statistic would otherwise measure the distance between labellings.
    """
    holder = free[climbs.sample]
    between = objective.heights((climbs.point + holder.point) / 2, climbs.sample)
    apart = between < np.minimum(climbs.floor, holder.floor) - BATCH.tolerance  # by a valley
    tied = climbs.height + 2 * BATCH.tolerance > holder.floor
    ends = certified(objective, climbs[apart & tied & (holder.ending == Ending.INTERIOR)])
    equal = ends.height > free.floor[ends.sample] - DISCERNIBLE
    winners = ends[equal & (ends.ending == Ending.INTERIOR)]
    free[winners.sample] = winners


def _is_better(new: Points, old: Points) -> Array:
    """A lost search that came clearly higher than a maximum shows that it is not the highest."""
    new_merit, old_merit = (points.floor - MOST_LEFT * ~points.found for points in (new, old))
    return np.select(
        [new.ending == Ending.UNBOUNDED, old.ending == Ending.UNBOUNDED],
        [old.ending == Ending.LOST, new.found],
        new_merit > old_merit,
    )
