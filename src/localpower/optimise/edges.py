"""The certificate of a search: a maximum, a supremum at the edge, no bound, or our own failure.

A climb that converged with ample curvature is at a maximum. Any other has flat directions, and is
judged by the profile along each: the parameter that leads it is stepped both ways, and the rest
are maximised at each step. The first change that is seen on each side decides.

- If the profile rises, the point was a saddle or on a plateau: climb on.
- If it falls on both sides, the point is a maximum.
- If it falls on one side only, the supremum is at the edge on the other. This is the condition of
  Karush, Kuhn and Tucker. The parameter is pinned, so far out that the fit is the limiting model's.
- If it falls on neither, the function does not determine the parameter, which is pinned too.
"""

from typing import NamedTuple

import numpy as np

from localpower.arguments import Array
from localpower.numerics.elimination import exceeds
from localpower.optimise import flats
from localpower.optimise.newton import Newton, Stop
from localpower.optimise.objective import MOST_ROUNDING, Ending, Objective, Points

CLIMB, PROBE = Newton(), Newton(iterations=25)  # a probe starts near its end, if it has one
ROUNDS = 5  # of climbing and judging
DISCERNIBLE = 10 * CLIMB.tolerance  # a difference in height that the climbs cannot explain
REACH, PROBES = 30, 20  # of a walk, in natural lengths and in steps; e³⁰ is near the floats' limit
RISE = 10  # of a walk that rises, before the climb takes over again
SLIGHT = 1  # a fall that is less than this is where the profile begins to fall
MOST_LEFT = 1e-3  # of the gain, at a point that is to stand for the edge
# A profile has no bound if it rises by this slope at least, at each of these distances behind the
# last point that floats allow, and keeps this share of it. One observation at a pole gives 1/2.
LEAST_SLOPE, BEHIND, UNSLOWED = 0.2, np.array([2, 6, 14]), 0.7


class Walk(NamedTuple):
    """What was seen along each of some profiles, in one direction."""

    best: Points  # the start, unless a point is surer to be high
    fell: Array  # whether the profile did
    level: Array  # whether it was seen not to, for a natural length at least


def certified(objective: Objective, starts: Points) -> Points:
    """Climb from each start to the end, and say what that is."""
    return objective.searched(starts, _search) if len(starts) else starts


@np.errstate(all="ignore")
def _search(objective: Objective, starts: Points) -> Points:
    points, rows = starts.copy(), np.arange(len(starts))
    for _ in range(ROUNDS):
        ends = objective.climb(points[rows], CLIMB)
        ends.ending[is_regular(ends)] = Ending.INTERIOR
        again = ~ends.found & (ends.stop != Stop.UNDEFINED) & ~ends.held.all(axis=1)
        if again.any():
            ends[again], again[again] = _judged(objective, ends[again])
        points[rows] = ends
        if not (rows := rows[again]).size:
            break
    # Parameters that can stand in for each other have level profiles, but cannot all go back.
    if (rows := np.flatnonzero((points.pinned.sum(1) > 1) & ~points.outward.any(1))).size:
        ends, origin = points[rows], starts.point[rows]
        back = objective.climb(ends.restarted(origin, ends.held | ends.pinned), CLIMB)
        lower = back.settled & (back.height < ends.floor - MOST_LEFT)
        points.outward[rows[lower]] = flats.outward(ends, np.sign(ends.point - origin))[lower]
        points.ending[rows[lower]] = Ending.EDGE
    return points


def retreated(objective: Objective, points: Points, drop: float) -> Array:
    """From each point at an edge, the way back until the function has dropped so far."""
    theta, edge = points.point.copy(), points[points.ending == Ending.EDGE]
    near, far = np.zeros(len(edge)), np.full(len(edge), float(REACH))
    while (far - near > 1 / 2).any():  # bisection
        middle = (near + far) / 2
        back = objective.moved(edge, -middle[:, None] * edge.outward)
        dropped = objective.heights(back, edge.sample) < edge.floor - drop
        near, far = np.where(dropped, near, middle), np.where(dropped, middle, far)
    back = objective.moved(edge, -np.where(far < REACH, far, 0)[:, None] * edge.outward)
    theta[points.ending == Ending.EDGE] = back
    return theta


def is_regular(points: Points) -> Array:
    """Whether each has no slope, and ample curvature in the parameters that are not held."""
    return points.settled & (points.stop == Stop.CONVERGED) & exceeds(*flats.flatness(points))


def _judged(objective: Objective, points: Points) -> tuple[Points, Array]:
    """The points after a walk along their profiles, and which of them are to be climbed again."""
    owner, leader, tangent = flats.flat_directions(points)
    base, way = points[owner], flats.ways(points[owner], leader, tangent)
    base.held[np.arange(len(owner)), leader] = True
    base = objective.climb(base, PROBE)
    base, ways, owners = Points.joined([base, base]), np.vstack([way, -way]), np.tile(owner, 2)
    walk = _walk(objective, base, ways)

    # A profile that rose is climbed again, from its best point, unless it has no bound.
    best = highest(walk.best, owners)
    higher = best.floor > points.height + points.rounding + DISCERNIBLE
    unfinished = points.stop == Stop.EXHAUSTED
    rising = ~walk.fell & (~points.settled & (unfinished | ~higher))[owners]
    rising[rising] = _is_line(objective, base[rising], -ways[rising])
    unbounded = objective.unbounded(points, np.bincount(owners, rising) > 0)
    points.ending[unbounded] = Ending.UNBOUNDED
    surer = best.floor > points.floor + DISCERNIBLE
    points.point[surer] = best.point[surer]

    # Otherwise the leader is pinned, unless the profile fell on both sides.
    ends, (ahead, behind) = points.copy(), walk.fell.reshape(2, -1)
    undetermined = walk.level.reshape(2, -1).all(axis=0) & ~ahead & ~behind
    pinned, sides = (ahead != behind) | undetermined, np.zeros(ends.point.shape)
    ends.pinned[owner, leader], sides[owner, leader] = pinned, 1.0 * behind - ahead
    ends.flat[owner[pinned], :, leader[pinned]] = tangent[pinned]
    ends.outward = flats.outward(ends, sides)
    explained = np.bincount(owner, ~(ahead | behind | undetermined)) == 0
    rows = np.flatnonzero(~higher & ~unbounded)
    ends = _finished(objective, ends[rows], explained[rows])
    points[rows[ends.found]] = ends[ends.found]
    return points, (higher | unfinished) & (points.ending == Ending.LOST)


def _finished(objective: Objective, points: Points, explained: Array) -> Points:
    """The last climb, with the pinned parameters held. It must leave no slope, and no saddle.

    Unless a walk has `explained` each flat direction, or found an edge, it must leave none.
    """
    edge = points.outward.any(axis=1)
    left = np.where(points.pinned.any(axis=1), MOST_LEFT, DISCERNIBLE) + 10 * points.rounding
    points.held |= points.pinned
    ends = objective.climb(points, CLIMB)
    curvature, least = flats.flatness(ends)
    level = ends.settled & exceeds(curvature, -least) & (explained | edge)
    sound = (points.gain < left) & (level | is_regular(ends))
    ends.ending[sound] = np.where(edge, Ending.EDGE, Ending.INTERIOR)[sound]
    ends.held &= ~ends.pinned
    return ends


def _walk(objective: Objective, start: Points, way: Array) -> Walk:
    """Follow each profile in doubling strides to its first change, which bisection then finds.

    A peak is about a natural length wide, so a slight fall within one cannot hide a rise. The
    second half of the walks are the first reversed. If neither of a pair falls, both go farther.
    """
    count, last, best = len(start), start.copy(), start.copy()
    rows, fall = np.arange(count), np.full(count, np.inf)
    distance, stride, beyond = np.zeros(count), np.ones(count), np.full(count, np.inf)
    for _ in range(PROBES):
        probe, top = last[rows], best[rows]
        probe.point = objective.moved(probe, stride[rows, None] * way[rows])
        probe = objective.climb(probe, PROBE)
        surer = (probe.floor > top.floor + DISCERNIBLE) & (probe.rounding < MOST_ROUNDING)
        lower = probe.height < top.height - DISCERNIBLE - 2 * (probe.rounding + top.rounding)
        # Rounding that is growing would swamp the next probe, which is twice as far on.
        growth = np.maximum(probe.rounding / np.maximum(last.rounding[rows], DISCERNIBLE), 1)
        blurred = (probe.rounding * growth**2 > np.maximum(MOST_LEFT, top.rounding)) & ~lower
        onward, falls = surer | (probe.settled & ~lower), probe.settled & lower
        best[rows[surer]], last[rows[onward]] = probe[surer], probe[onward]
        fall[rows[falls]] = (top.height - probe.height)[falls]

        # The next stride is doubled or, once a probe has fallen or failed, halves the bracket.
        reached = distance[rows] + stride[rows]
        distance[rows[onward]], beyond[rows[~onward]] = reached[onward], reached[~onward]
        risen = best.floor > start.height + start.rounding + DISCERNIBLE
        longer = np.minimum(2 * stride, np.where(risen, CLIMB.longest_step, np.inf))
        stride = np.where(np.isinf(beyond), longer, (beyond - distance) / 2)

        located = stride < np.where(fall < SLIGHT, 1, 1 / REACH)
        unanswered = np.isinf(np.roll(fall, count // 2))
        far = distance >= np.select([risen, unanswered], [RISE, np.inf], REACH)
        climbing = risen[rows] | ~start.settled[rows]  # then only a rise is of use
        done = (located | far)[rows] | blurred | (climbing & ~surer)
        if not (rows := rows[~done]).size:
            break
    return Walk(best, np.isfinite(fall), distance >= 1)


def _is_line(objective: Objective, points: Points, back: Array) -> Array:
    """Whether each profile has risen to its point along a line, or faster."""
    probes = points[np.arange(len(points)).repeat(len(BEHIND))]
    probes.point = objective.moved(probes, np.kron(back, BEHIND[:, None]))
    heights = objective.climb(probes, PROBE).height.reshape(-1, len(BEHIND))
    near, far = (-np.diff(heights) / np.diff(BEHIND)).T
    return (far > LEAST_SLOPE) & (near > UNSLOWED * far)


def highest(points: Points, groups: Array) -> Points:
    """The highest point of each group that has any, in the order of the groups."""
    order = np.lexsort((-points.floor, groups))
    return points[order[np.unique(groups[order], return_index=True)[1]]]
