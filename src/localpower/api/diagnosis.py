"""What to tell the user of one sample's fits: an error, or notes on the statistics."""

import numpy as np

from localpower.models.base import Fits, Model
from localpower.models.regressions.glm import GLM
from localpower.models.univariate.family import Family
from localpower.theory.statistics import TESTS, Ending

ROUNDING = 1e-9  # a gradient statistic this little below 0 is 0
NOTABLE = 1e-3  # an error that can show in the third digit of a p-value


def check_ending(model: Model, ending: int, which: str) -> None:
    """Raise unless the search for the estimate called `which` found a maximum or a supremum."""
    if ending == Ending.UNBOUNDED:
        cause = "too few distinct values" if isinstance(model, Family) else "a perfect fit"
        raise ValueError(
            f"{which} does not exist: the likelihood rises without limit, as with {cause}"
        )
    if ending == Ending.LOST:
        raise ValueError(f"our numerical search did not find {which}. {_advice(model)}")


def check_fits(model: Model, fits: Fits) -> None:
    """Raise unless both searches found what they sought."""
    free, restricted = fits.endings[:, 0]
    check_ending(model, free, "the maximum likelihood estimate")
    check_ending(model, restricted, "the estimate under the null hypothesis")
    if np.isnan(fits.statistics[TESTS.index("lr"), 0]):
        raise ValueError(
            "our numerical search missed the maximum: the likelihood came out higher under the "
            f"null hypothesis than without it. {_advice(model)}"
        )


def _advice(model: Model) -> str:
    if isinstance(model, Family):
        remedy = "making a parameter known, or writing the density in another form"
    elif isinstance(model, GLM):
        remedy = "another link, or fewer terms"
    else:
        remedy = "other starting values, fewer parameters, or another parameterisation"
    return f"That is a fault of the numerics, not of the data. Try {remedy}."


def statistic_notes(model: Model, fits: Fits, alternative: str) -> list[str]:
    """A note for each statistic that is missing, infinite, negative or without a p-value."""
    notes = []
    values = dict(zip(TESTS, fits.statistics[:, 0], strict=True))
    places = {"wald": "the estimate", "score": "the estimate under the null"}
    for test, indefinite in zip(TESTS, fits.indefinite[:, 0], strict=True):
        name = test.replace("wald", "Wald")
        if indefinite:
            notes.append(
                f"The observed information is not positive definite at {places[test]}, so the "
                f"{name} statistic keeps its sign and has no p-value. The likelihood ratio and "
                "gradient tests need no information."
            )
        elif np.isnan(values[test]) and test in places:
            notes.append(
                f"There is no {name} statistic: the information is singular, or cannot be "
                f"computed, at {places[test]}. Where it is singular, the chi-square law may fail "
                "for the other tests too."
            )
        elif np.isnan(values[test]):
            cause = "we find no limit for it at this edge"
            if not fits.boundary[0]:
                cause = "the score under the null is lost in rounding"
            notes.append(f"There is no {name} statistic: {cause}.")
        elif np.isinf(values[test]) and test != "lr":
            notes.append(
                f"The {name} statistic is infinite only because the estimate is at the edge: its "
                "chi-square p-value is no measure of the evidence."
            )
    if (error := np.max(fits.rounding)) > NOTABLE * max(values["lr"], 1):
        notes.append(
            f"The likelihood ratio statistic may be out by {error:.1g}, since large terms cancel "
            "in the log-likelihood's formula. Another form of it may keep more digits."
        )
    if values["gradient"] < -ROUNDING:
        cause = "the log-likelihood is not concave"
        if model.estimator != "ml":
            cause = "the correction carries the estimate across the null value"
        effect = "Its chi-square p-value is 1" if alternative == "two-sided" else "Its root is 0"
        notes.append(
            f"The gradient statistic is negative, as it can be where {cause}: the score at the "
            f"null points away from the estimate. {effect}."
        )
    return notes
