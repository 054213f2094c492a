"""Files that repeat a fact stay in step."""

import re
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from tools.lock import conda_environment, pins

ROOT = Path(__file__).resolve().parents[2]
LOCK = (ROOT / "requirements.lock").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_conda_gets_the_pins_of_the_lock():
    text = (ROOT / "environment.yml").read_text()
    assert text == conda_environment(LOCK), "run `make lock`"
    assert len(yaml.safe_load(text)["dependencies"][-1]["pip"]) > len(PROJECT["dependencies"])


@pytest.mark.parametrize("python", ["3.11", "3.13"])
@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_the_lock_satisfies_every_requirement(python, system):
    platform = {"python_full_version": python, "sys_platform": system, "platform_machine": "x86_64"}

    def applying(lines):
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(platform)]

    locked = {pin.name: next(iter(pin.specifier)).version for pin in applying(pins(LOCK))}
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for requirement in applying(PROJECT["dependencies"] + extras):
        assert locked[requirement.name] in requirement.specifier, requirement


def test_the_lock_names_no_index():
    assert "://" not in LOCK


def test_each_package_that_the_library_imports_is_declared():
    sources = "\n".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    imported = set(
        re.findall(r"^(?:import (\w+)[\w.]*(?: as \w+)?$|from (\w+)[\w.]* import )", sources, re.M)
    )
    names = {first or second for first, second in imported} - sys.stdlib_module_names
    declared = {Requirement(line).name for line in PROJECT["dependencies"]}
    assert names - declared == {"localpower"}


def test_the_citation_has_the_version_of_the_package():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == PROJECT["version"]
