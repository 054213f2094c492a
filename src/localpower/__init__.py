"""The gradient, likelihood ratio, Wald and score tests: statistics, power and sample size.

What this module exports is the public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from localpower.inference import four_tests
    from localpower.models.files import family
    from localpower.models.regression import glm
    from localpower.planning import sample_size
    from localpower.powers import power
    from localpower.theory.expansion import TESTS, Cumulants, expand

__all__ = ["TESTS", "Cumulants", "expand", "family", "four_tests", "glm", "power", "sample_size"]

# Imported on first use, so that `localpower --help` does not wait for scipy and sympy.
_HOMES = {
    "TESTS": "theory.expansion",
    "Cumulants": "theory.expansion",
    "expand": "theory.expansion",
    "family": "models.files",
    "glm": "models.regression",
    "four_tests": "inference",
    "power": "powers",
    "sample_size": "planning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'localpower' has no attribute {name!r}")
    return getattr(import_module(f"localpower.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
