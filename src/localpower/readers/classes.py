"""Which of statsmodels' classes a model is, and what to do instead with one that we do not take."""

import inspect
from collections.abc import Collection
from typing import Any

import numpy as np

GLMS = ("GLM", "OLS", "WLS", "GLS", "Logit", "Probit", "Poisson")
PENALISED = ("PenalizedMixin", "GLMGam", "LogitGam")
# What these classes take in **kwargs.
UNDECLARED = {"GLM": ("n_trials",), "ConditionalLogit": ("groups", "offset")}

_WALD = "Its fit's wald_test is the test to use"
# By the name of the class, or of one that it derives from.
WITHOUT_LIKELIHOOD = {
    "GEE": "estimating equations have no likelihood. Use its fit's wald_test or compare_score_test",
    "QIF": f"estimating equations have no likelihood. {_WALD}",
    "GMM": f"moment conditions have no likelihood. {_WALD}",
    "IV2SLS": f"moment conditions have no likelihood. {_WALD}",
    "RLM": f"robust regression minimises a loss that is no likelihood. {_WALD}",
    "QuantReg": f"quantile regression minimises a loss that is no likelihood. {_WALD}",
    "_BayesMixedGLM": "it approximates a posterior, and has no likelihood. Read its intervals",
}


def model_of(source: Any) -> Any:
    """The model that `source` is, or is a fit of."""
    return source if hasattr(source, "fit") else getattr(source, "model", source)


def ancestry(model: Any) -> list[str]:
    """The names of the statsmodels classes that it belongs to, the nearest first."""
    parents = type(model).__mro__
    return [parent.__name__ for parent in parents if parent.__module__.startswith("statsmodels.")]


def kind(model: Any) -> str | None:
    """The statsmodels class whose likelihood it has. A subclass may add a penalty, but no more."""
    for parent in type(model).__mro__:
        if parent.__module__.startswith("statsmodels."):
            if parent.__name__ not in PENALISED:
                return parent.__name__
        elif any(callable(member) for member in vars(parent).values()):
            return None
    return None


def keywords(model: Any) -> set[str]:
    """Those that its `kind` has a use for. statsmodels stores any that it is given."""
    parents, name = type(model).__mro__, str(kind(model))
    nearest = parents[: [parent.__name__ for parent in parents].index(name) + 1]
    declared = [key for parent in nearest for key in inspect.signature(parent).parameters]
    return {*declared, *UNDECLARED.get(name, ())}


def is_glm(source: Any) -> bool:
    """Whether it is a generalised linear model by any name, or a fit of one."""
    model = model_of(source)
    if kind(model) == "GLS" and np.ndim(model.sigma) == 2:
        return np.array_equal(model.sigma, np.diag(np.diagonal(model.sigma)))
    return kind(model) in GLMS


def check_data(model: Any) -> None:
    if model.endog is None:
        raise ValueError("the fit has no data, as after remove_data(): pass one that has them")


def refusal(model: Any, taken: Collection[str]) -> ValueError:
    """Why this is not one of the classes `taken`, and what the user can do."""
    name, parents = type(model).__name__, ancestry(model)
    if reasons := [WITHOUT_LIKELIHOOD[each] for each in parents if each in WITHOUT_LIKELIHOOD]:
        return ValueError(f"the four tests cannot be made for {name}: {reasons[0]}")
    if kind(model) == "GLS":
        return ValueError(
            "a GLS is taken only if its sigma is diagonal: give OLS(model.wendog, model.wexog), "
            "the regression of the whitened data, which has the same likelihood"
        )
    if parents:
        return ValueError(
            f"we cannot vouch for the likelihood of {name}. Write it as a function and give that "
            f"to likelihood(), or use a GLM, a GenericLikelihoodModel or {', '.join(taken)}"
        )
    hint = ": give a log-likelihood function to likelihood() first" if callable(model) else ""
    return ValueError(
        "model must come from family() or likelihood(), or be a statsmodels model or fit; "
        f"got {name}{hint}"
    )
