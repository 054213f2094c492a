"""Files that repeat a fact stay in step."""

import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

from tools.lock import conda_environment

ROOT = Path(__file__).resolve().parents[2]
LOCK = (ROOT / "requirements.lock").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_conda_gets_the_pins_of_the_lock():
    text = (ROOT / "environment.yml").read_text()
    assert text == conda_environment(LOCK), "run `make lock`"
    assert len(yaml.safe_load(text)["dependencies"][-1]["pip"]) > len(PROJECT["dependencies"])


def test_the_lock_satisfies_every_requirement_and_names_no_index():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        pins = re.findall(rf"^{requirement.name}==(\S+)", LOCK, re.MULTILINE)
        assert pins and all(pin in requirement.specifier for pin in pins), requirement
    assert "://" not in LOCK


def test_the_citation_has_the_version_of_the_package():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"] == PROJECT["version"]
