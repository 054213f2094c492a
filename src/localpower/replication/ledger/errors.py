"""The distinct errors of the preprint. One slip can make several statements fail.

Which failures share a cause is our reading, and the errata notebook gives the reasons. Whether a
statement fails is not decided here.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Error:
    """One slip, and the ids of the statements that it would spoil."""

    words: str
    statements: tuple[str, ...]


_SCORE_IS_GRADIENT = (
    "normal-variance",
    "inverse-normal-mean",
    "truncated-extreme-value",
    "laplace",
)

CAUSES = (
    Error('"restricted" and "unrestricted" are swapped', ("estimators.names",)),
    Error(
        r"the moments take $\lambda$ in another convention",
        ("moments.mean", "moments.variance", "moments.third"),
    ),
    Error("the third moment has 6 for 48", ("moments.third",)),
    Error(
        "$a_{40}$ is wrong, and probably with it four orderings",
        ("coefficients.40", *(f"orderings.{n}" for n in _SCORE_IS_GRADIENT), "orderings.reversed"),
    ),
    Error(
        "the ordering for the inverse normal shape is wrong",
        ("orderings.inverse-normal-shape", "orderings.reversed"),
    ),
    Error("the density for the normal mean lacks a divisor", ("densities.normal-mean",)),
    Error(
        "the density for the inverse normal mean has an extra 2", ("densities.inverse-normal-mean",)
    ),
    Error("the Laplace support is half of the line", ("supports.laplace",)),
    Error(r"the power law's support is on the wrong side of $\phi$", ("supports.power",)),
)


def distinct(failures: list[str]) -> list[Error]:
    """The errors behind these failed statements. One with no known cause counts by itself."""
    found = [Error(e.words, tuple(id for id in e.statements if id in failures)) for e in CAUSES]
    explained = {id for error in found for id in error.statements}
    found += [Error(f"{id} fails", (id,)) for id in failures if id not in explained]
    return [error for error in found if error.statements]
