PYTHON ?= python3
BIN := .venv/bin
RELIAB := $(BIN)/reliab

.PHONY: run test pytest lint clean
.DELETE_ON_ERROR:

run: .venv/installed  ## solve the steel plate
	$(RELIAB) run configs/plate.yaml

test: .venv/installed-dev  ## everything that CI runs; side by side, since many tests only wait
	$(MAKE) -j2 pytest lint regress

pytest: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf results build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q kslib cli
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q kslib cli
	touch .venv/installed $@

include $(wildcard benchmarks/*.mk)
