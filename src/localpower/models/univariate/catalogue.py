"""Finding a family, in the catalogue or on disk, and checking it."""

import os
from collections.abc import Iterable
from pathlib import Path

from localpower.arguments import choice
from localpower.files.schema import FamilyFile
from localpower.models.univariate.exponential import ExponentialFamily
from localpower.models.univariate.family import Family
from localpower.models.univariate.general import GeneralFamily
from localpower.models.univariate.laws import check_law

CATALOGUE = Path(__file__).parents[2] / "families"


def catalogue() -> list[str]:
    """The names of the families that come with the package."""
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def exponential_families(first: Iterable[str] = ()) -> list[ExponentialFamily]:
    """The catalogue's one-parameter exponential families, with those named `first`."""
    models = map(family, dict.fromkeys([*first, *catalogue()]))
    return [model for model in models if isinstance(model, ExponentialFamily)]


def family(name: str | os.PathLike[str], /, **known: float) -> Family:
    """Load a family of distributions.

    Parameters
    ----------
    name : str or path
        A name in the catalogue, or the path of a TOML file.
    **known
        Values for the file's known constants. A parameter given here becomes known.

    Examples
    --------
    >>> family("gamma", k=3)
    <Gamma rate (k = 3); parameters: theta>
    >>> family("cauchy", scale=1).parameters
    ('location',)
    """
    path = _locate(name)
    model = _load(FamilyFile(path, known))
    # The density is checked at the file's own constants, and at the caller's only if they have
    # no stated range: valid but extreme ones can put the mass beyond the reach of floats.
    witness = _load(FamilyFile(path, {})) if known and not model.file.unranged else model
    witness.check_density("exponential" if "d" in model.file.expressions else "log_density")
    check_law(witness)
    return model


def _load(file: FamilyFile) -> Family:
    return ExponentialFamily(file) if "d" in file.expressions else GeneralFamily(file)


def _locate(name: str | os.PathLike[str]) -> Path:
    if isinstance(name, str) and name.replace("-", "").isalnum():
        if (path := CATALOGUE / f"{name}.toml").is_file():
            return path
        if Path(name).is_file():
            return Path(name)
    elif isinstance(name, str | os.PathLike):
        return Path(name).expanduser()
    return CATALOGUE / f"{choice('family, if not the path of a file,', name, catalogue())}.toml"
