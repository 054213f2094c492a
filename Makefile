# Needs GNU Make 3.81 and Python 3.11, or later. What is out of date is decided in tools/, from
# the content of files and not their times, so every target here is phony.

PYTHON = python3
VENV = .venv
RUN = "$(VENV)/bin/python" -u
GIVEN = $(foreach name,$(.VARIABLES),$(if $(filter command,$(origin $(name))),$(name)))
STEPS = all figures paper site compare record arxiv notebook

.PHONY: $(STEPS) help setup test test-site test-slow lint benchmark lab lock clean
.NOTPARALLEL:
.DEFAULT_GOAL := all

define HELP
make all        Run the notebooks, build the paper and the site, and compare with the record
make test       Run the tests
make notebook   Rerun one notebook with other parameters, into build/notebook:
                  make notebook FAMILY=gamma NULL=2 SIZES="10 40" LEVEL=0.01 KNOWN="k=3"
                  make notebook FAMILY=path/to/mine.toml
                  make notebook NOTEBOOK=accuracy
make lab        Open the notebooks in JupyterLab

make figures    Run the notebooks that are out of date
make paper      ... and typeset paper/paper.pdf
make arxiv      ... and pack its sources as build/arxiv.tar.gz
make site       ... and write build/site/index.html
make compare    ... and compare the results with paper/record
make record     ... and replace paper/record with them
                  These and `all` take JOBS=2 (notebooks at a time), and
                  ONLY="accuracy family-gamma" or ONLY=none (run no other notebook)

make setup      Install the locked packages in .venv; other targets do so when needed
make lint       Run ruff and mypy, and check the order of the layers
make test-site  Open every page of the site in headless Chromium
make test-slow  Run the sweeps, and test old notebooks, lowest versions, archives and a rebuild
make benchmark  Measure the speed of the library; ONLY="formulas simulation" chooses subjects
make lock       Rewrite requirements.lock and environment.yml from pyproject.toml
make clean      Remove build/ and the caches, so that everything runs again
endef
export HELP

help:
	@printf '%s\n' "$$HELP"

setup:
	@"$(PYTHON)" tools/environment.py "$(VENV)"

$(STEPS): setup
	@$(RUN) -m tools $@ $(GIVEN)

test: setup
	@$(RUN) -m compileall -q --invalidation-mode checked-hash src
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -q --numprocesses=auto --maxprocesses=4

test-site: all
	$(RUN) -m pytest -q -m browser tests/build

test-slow: all
	$(RUN) -m pytest -v -m slow tests

lint: setup
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	$(RUN) -m mypy
	"$(VENV)/bin/lint-imports" --no-cache --no-logo

benchmark: setup
	$(RUN) -m tools.benchmark $(ONLY)

# Lab opens the percent files as notebooks, with this environment's kernel.
lab: setup
	bin=$$(cd "$(VENV)/bin" && pwd) && PATH="$$bin:$$PATH" JUPYTER_PATH="$$bin/../share/jupyter" \
	$(RUN) -m jupyterlab --LabApp.app_settings_dir="$(CURDIR)/tools/lab" notebooks

lock: setup
	$(RUN) -m tools.lock

clean:
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
