PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check requirements

demo: .venv/runtime
	$(BIN)/firstmile demo

test: .venv/development
	$(BIN)/python -c 'from firstmile.scheduler.planning import jobs; jobs.load_ga(); jobs.load_scip()'
	$(BIN)/pytest -n 2 --dist loadfile

check: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(abspath $(BIN)):$$PATH" python tools/generate_protos.py --check

# After a change to the dependencies in pyproject.toml. Needs uv.
requirements:
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate --extra dev pyproject.toml -o requirements-dev.txt
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate -c requirements-dev.txt pyproject.toml -o requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "firstmile needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/runtime: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing into .venv"
	$(BIN)/pip install -q -r requirements.txt -e .
	@touch $@

.venv/development: requirements-dev.txt pyproject.toml | $(BIN)/python
	@echo "Installing into .venv, with the checks' tools"
	$(BIN)/pip install -q -r requirements-dev.txt -e .
	@touch $@ .venv/runtime
