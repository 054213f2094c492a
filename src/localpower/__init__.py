"""The gradient, likelihood ratio, Wald and score tests: statistics, power and sample size.

What this module exports is the public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from localpower import released

if TYPE_CHECKING:
    from localpower.api.four_tests import four_tests
    from localpower.api.groups import groups
    from localpower.api.intervals import intervals
    from localpower.api.likelihood import likelihood
    from localpower.api.plans import detectable, sample_size
    from localpower.api.power import power
    from localpower.api.term_tests import term_tests
    from localpower.models.univariate.catalogue import family
    from localpower.readers.glm import glm
    from localpower.theory.expansion import Cumulants, expand
    from localpower.theory.statistics import TESTS

__all__ = [
    "TESTS",
    "Cumulants",
    "detectable",
    "expand",
    "family",
    "four_tests",
    "glm",
    "groups",
    "intervals",
    "likelihood",
    "power",
    "sample_size",
    "term_tests",
]

# Imported on first use, so that `localpower --help` does not wait for scipy and sympy.
_HOMES = {
    "TESTS": "theory.statistics",
    "Cumulants": "theory.expansion",
    "expand": "theory.expansion",
    "family": "models.univariate.catalogue",
    "glm": "readers.glm",
    "detectable": "api.plans",
    "four_tests": "api.four_tests",
    "groups": "api.groups",
    "intervals": "api.intervals",
    "likelihood": "api.likelihood",
    "power": "api.power",
    "sample_size": "api.plans",
    "term_tests": "api.term_tests",
}

released.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'localpower' has no attribute {name!r}")
    return getattr(import_module(f"localpower.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
