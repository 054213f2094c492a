"""The maximum of one log-likelihood, by Newton's method with a line search.

Each step is taken along the principal axes of the curvature, and uphill along any on which the
function is convex, so that the search does not rest at a saddle. An axis along which the function
has become flat is left alone until the others are done, and is then examined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from localpower.arguments import Array
from localpower.models.likelihoods import plateau
from localpower.models.likelihoods.differences import (
    SHARE,
    Differences,
    Objective,
    Quadratic,
    coordinates,
)
from localpower.models.likelihoods.plateau import Shape
from localpower.theory.statistics import SEARCH_ERROR, Ending

ITERATIONS = 200  # an exponential tail takes about 15, and a start that is out by 1e6 about 20
TOLERANCE = 1e-12  # on the predicted gain; one more step follows
LONGEST_MOVE = 3 / SHARE  # in steps along one axis: three natural lengths
HALVINGS = DOUBLINGS = 40
STEEP = 1  # a move is doubled only while that gains this much, or it would run out onto a plateau
REUSES, REUSE_GAIN = (
    12,
    0.2,
)  # a curvature is reused while each predicted gain is this share or less
# A search is given up after so many setbacks: a plateau that was not the top, or a longest move
# that gains little where the function is noisy, or so far below its maximum that any test rejects.
SETBACKS, SMALL_GAIN, FAR_BELOW = 6, 0.1, 50
TOO_NOISY = 1e-4  # a maximum with more rounding error is not to be trusted
WELL_CURVED = 1e-5  # over one step; from a point with less, another search might not find its way
SAME_PEAK = 0.01  # a search that comes within this log-likelihood of a known peak is bound for it
# A likelihood is taken to be unbounded if a search fails so far along a logarithmic coordinate,
# still gaining at this rate: one observation that a scale can fit exactly gains 1/2 or 1.
UNBOUNDED_DISTANCE, UNBOUNDED_SLOPE = 20, 0.25
OVERFLOW = 1e30  # or if the log-likelihood itself has risen by this much and is positive


@dataclass(frozen=True)
class Peak:
    """Where a search ended, and how."""

    ending: Ending
    point: Array
    value: float  # -inf unless a maximum or a supremum was found
    restart: Array  # a point on the way, from which other searches can start
    local: Quadratic | None = None  # along the directions in which the function is curved
    flat: Array | None = None  # the other directions, as columns
    finding: plateau.Finding | None = None  # what lies along those
    reached: float = -np.inf  # how high a lost search came

    @property
    def error(self) -> float:
        """How far `value` may be from the true maximum or supremum."""
        if self.local is None or self.ending != Ending.EDGE:
            return SEARCH_ERROR
        return SEARCH_ERROR + self.local.floor

    def attracts(self, point: Array, value: float) -> bool:
        """Whether a search that has come to `point` would end at this peak."""
        if self.local is None or self.flat is None or not 0 <= self.value - value < SAME_PEAK:
            return False
        z = coordinates(np.hstack([self.local.steps, self.flat]), point - self.point)
        z = z[: len(self.local.slope)]
        return bool(z @ self.local.curvature @ z < 4 * SAME_PEAK)


def climb(
    differences: Differences,
    start: Array,
    steps: Array,
    known: Sequence[Peak] = (),
    top: float = -np.inf,
) -> Peak:
    """Maximise from `start` over the span of the columns of `steps`.

    The search ends early if it nears a `known` peak. `top` is the maximum over all directions.
    """
    objective, point, restart = differences.objective, start, start
    if not steps.size:
        local = Quadratic.empty(start, objective.value(start))
        return Peak(Ending.INTERIOR, start, local.value, start, local, steps)
    setbacks, noise = 0, np.inf
    for _ in range(ITERATIONS):
        local = differences.expand(point, steps)
        if not (np.isfinite(local.curvature).all() and np.isfinite(local.slope).all()):
            break
        local = local.principal()
        steps, move, noise = local.steps, _newton(local, local.slope), local.noise
        if abs(local.curvature.diagonal()).min() > WELL_CURVED:
            restart = point
        convex = (local.curvature.diagonal() < -local.floor).any()
        if convex or move @ local.slope > max(TOLERANCE, local.noise):
            higher = _advance(differences, local, move)
            if higher is None and local.aligned:
                break
            point = point if higher is None else higher
            value = objective.value(point)
            if bound := [peak for peak in known if peak.attracts(point, value)]:
                return bound[0]
            doubtful = value < top - FAR_BELOW or noise > TOO_NOISY
            if doubtful and value - local.value < SMALL_GAIN and abs(move).max() == LONGEST_MOVE:
                setbacks += 1
        elif local.aligned:
            if local.noise > TOO_NOISY:
                break
            if not local.flat.any():
                point = point + steps @ move
                value = objective.value(point)
                return Peak(Ending.INTERIOR, point, value, point, local, steps[:, :0])
            differences.measure_axes(point, local.noise)
            finding = plateau.examine(differences, local, start)
            if finding.shape in (Shape.WALL, Shape.KINK) and _unbounded(objective, start, point):
                break
            if finding.shape is not Shape.RISES:
                return replace(_on_plateau(differences, local, finding), restart=restart)
            point, setbacks = finding.vector, setbacks + 2
        if setbacks > SETBACKS:
            break
    if _unbounded(objective, start, point):
        return Peak(Ending.UNBOUNDED, point, -np.inf, start)
    reached = objective.value(point) if noise < TOO_NOISY else -np.inf
    return Peak(Ending.LOST, point, -np.inf, start, reached=reached)


def _newton(local: Quadratic, slope: Array) -> Array:
    """The move along each principal axis, in steps."""
    curvature = local.curvature.diagonal()
    size = abs(slope) / np.maximum(abs(curvature), local.noise)
    size = np.where(curvature < -local.floor, np.maximum(size, 1 / SHARE), size)
    return np.where(local.flat, 0, np.copysign(np.minimum(size, LONGEST_MOVE), slope))


def _advance(differences: Differences, local: Quadratic, move: Array) -> Array | None:
    """A higher point: along `move`, and then on for as long as the same curvature serves."""
    objective, gain = differences.objective, move @ local.slope
    found = _line_search(objective, local, local.steps @ move)
    if found is None:
        return None
    point, value = found
    for _ in range(REUSES):
        slope = differences.slope(point, local.steps)
        move, last = _newton(local, slope), gain
        gain, shift = move @ slope, local.steps @ move
        if not TOLERANCE / 100 < gain < REUSE_GAIN * last or (abs(shift) > objective.stride).any():
            break
        height = objective.value(point + shift)
        if not height > value - local.noise:
            break
        point, value = point + shift, height
    return point


def _line_search(
    objective: Objective, local: Quadratic, shift: Array
) -> tuple[Array, float] | None:
    most = 1 / (abs(shift) / objective.stride).max()
    length = min(1, most)
    for _ in range(HALVINGS):
        value = objective.value(local.point + length * shift)
        if value > local.value - 4 * local.noise * (length == 1):
            break
        length /= 2
    else:
        return None
    gained = value - local.value
    for _ in range(DOUBLINGS):
        if gained < STEEP or 2 * length > most:
            break
        farther = objective.value(local.point + 2 * length * shift)
        gained = farther - value
        if not gained > 0:
            break
        length, value = 2 * length, farther
    return local.point + length * shift, value


def _on_plateau(differences: Differences, local: Quadratic, finding: plateau.Finding) -> Peak:
    """The end of a search whose flat directions rise no more."""
    point, left, ending = local.point, 0.0, Ending.INTERIOR
    if finding.shape in (Shape.WALL, Shape.KINK):
        return Peak(Ending.LOST, point, -np.inf, point, finding=finding, reached=local.value)
    if finding.shape is Shape.RECEDES:
        (point, left), ending = plateau.far_point(differences, local, finding.vector), Ending.EDGE
    peak = climb(differences, point, local.steps[:, ~local.flat])
    if peak.flat is None:
        return peak
    flat = np.hstack([local.steps[:, local.flat], peak.flat])
    if peak.finding is not None and peak.finding.shape is Shape.RECEDES:
        outward = peak.finding.vector + (finding.vector if ending == Ending.EDGE else 0)
        finding, ending = replace(finding, shape=Shape.RECEDES, vector=outward), Ending.EDGE
    return replace(peak, ending=ending, value=peak.value + left, flat=flat, finding=finding)


def _unbounded(objective: Objective, start: Array, point: Array) -> bool:
    value = objective.value(point)
    if value > OVERFLOW + max(objective.value(start), 0):
        return True
    far = np.isfinite(objective.stride) & (abs(point - start) > UNBOUNDED_DISTANCE)
    back = np.sign(start - point) * far
    return bool(far.any() and value - objective.value(point + back) > UNBOUNDED_SLOPE)
