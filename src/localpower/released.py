"""The names of earlier releases, and where each now lives. Programs written for them still run.

Nothing in the library uses an old name, and nothing new should.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

# An old module, and the modules that now hold its contents.
MODULES = {
    "comparisons": ["replication.comparisons"],
    "datafiles": ["files.columns"],
    "inference": ["api.four_tests"],
    "ledger": ["replication.ledger"],  # and each of its modules
    "models.algebra": ["numerics.algebra", "numerics.compiled"],
    "models.design": ["models.regressions.design"],
    "models.exponential": ["models.univariate.exponential"],
    "models.files": ["models.univariate.catalogue"],
    "models.formulas": ["theory.exponential"],
    "models.general": ["models.univariate.general"],
    "models.holes": ["numerics.singularities"],
    "models.integrals": ["replication.closed_forms"],
    "models.interval": ["numerics.interval"],
    "models.laws": ["models.univariate.laws"],
    "models.linear": ["models.regressions.linear"],
    "models.newton": ["optimise.newton"],
    "models.parsing": ["files.formulas"],
    "models.quadrature": ["models.univariate.density"],
    "models.regression": ["models.regressions.glm", "readers.glm"],
    "models.responses": ["models.regressions.links", "models.regressions.responses"],
    "models.schema": ["files.schema", "files.toml"],
    "models.typeset": ["replication.typeset"],
    "orderings": ["replication.orderings"],
    "planning": ["api.plans"],
    "powers": ["api.power"],
    "replication.figures.corrections": ["replication.comparisons"],
    "report": ["replication.report"],
    "results": ["api.results", "api.findings"],
}

# An old module's name for something that has another name or home.
NAMES = {
    "models.algebra:briefly": "retired:briefly",
    "models.newton:maximise": "retired:maximise",
    "methods.regions:power": "methods.rejection:power",
    "cli:EXAMPLES": "options:EXAMPLES",
    "cli:OPTIONS": "options:OPTIONS",
    "cli:PAIRS": "options:PAIRS",
    "methods.expansion:DISTANT": "api.remarks:DISTANT",
    "planning:Curve": "methods.search:Curve",
    "planning:MAX_N": "methods.axes:MAX_N",
    "planning:MAX_SIMULATED_N": "methods.simulated_search:MAX_WIDTH",
    "replication.comparisons:power_curves": "api.paths:power_curves",
    "replication.report:ESCAPES": "replication.formatting:ESCAPES",
    "replication.report:MATHS": "replication.formatting:MATHS",
    "replication.report:SUPERSCRIPTS": "replication.formatting:SUPERSCRIPTS",
    "replication.report:TEXT_WIDTH": "plots:TEXT_WIDTH",
    "models.base:Family": "models.univariate.family:Family",
    "models.responses:response": "readers.glm:response",
    "models.laws:Law": "models.univariate.laws:ExactLaw",
    "models.holes:Hole": "numerics.singularities:Singularity",
    "models.holes:find_hole": "numerics.singularities:find_singularity",
}

# An old method, and the function that now takes the object as its first argument.
METHODS = {
    "Design.of": "readers.glm:design_of",
    "Family.example": "replication.examples:example",
    "Family.latex": "replication.typeset:latex",
    "FamilyFile.compile": "models.univariate.compiler:compile_formulas",
}

PACKAGE = "localpower."
Class = TypeVar("Class", bound=type)


def install() -> None:
    """Let `import` find the old modules."""
    sys.meta_path.insert(0, _OldModules())


def moved_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that have left it."""
    old = module.removeprefix(PACKAGE)

    def find(name: str) -> Any:
        if f"{old}:{name}" not in NAMES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return _load(NAMES[f"{old}:{name}"])

    return find


def keeps_methods(cls: Class) -> Class:
    """Give a class the methods that have left it."""

    def forward(place: str) -> Callable[..., Any]:
        return lambda *arguments, **options: _load(place)(*arguments, **options)

    for old, place in METHODS.items():
        owner, name = old.split(".")
        if owner == cls.__name__:
            setattr(cls, name, forward(place))
    return cls


def response(family: Any) -> Any:
    """For `GLM`, which took a statsmodels family before it took our own formulas."""
    return _load(NAMES["models.responses:response"])(family)


def _load(place: str) -> Any:
    module, name = place.split(":")
    return getattr(import_module(PACKAGE + module), name)


def _homes(module: str) -> list[str]:
    """The modules that hold an old module's contents; none if the name is not an old one."""
    if not module.startswith(PACKAGE):
        return []
    old = module.removeprefix(PACKAGE)
    if old.startswith("ledger."):
        return [f"replication.{old}"]
    return MODULES.get(old, [])


class _OldModules:
    """A finder and loader. A module that only moved is the very same module under its old name."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _homes(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        homes = [import_module(PACKAGE + home) for home in _homes(name)]
        prefix = name.removeprefix(PACKAGE) + ":"
        renamed = {
            old.removeprefix(prefix): new for old, new in NAMES.items() if old.startswith(prefix)
        }
        if len(homes) == 1 and not renamed:
            sys.modules[name] = homes[0]
            return
        for home in homes:
            vars(module).update(
                {key: v for key, v in vars(home).items() if not key.startswith("__")}
            )
        vars(module).update({key: _load(place) for key, place in renamed.items()})
