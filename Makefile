PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
SOURCE := backoffice billing db formats invoices teilbetrag cli.py

.PHONY: demo test lint messages simulate bench install install-dev

demo: install
	$(BIN)/teilbetrag demo

test: install-dev
	$(BIN)/pytest --quiet --numprocesses auto

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

messages: install-dev
	$(BIN)/python -m tools.catalogue

simulate: install-dev
	$(BIN)/python -m tests.simulation --seeds 4

bench: install
	$(INSTALL) --editable ".[postgres]" nrel-pysam
	$(BIN)/python -m benchmarks $(PARTS)

install: .venv/installed
install-dev: .venv/installed-dev

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable ".[web]"
	$(BIN)/python -m compileall -q $(SOURCE)
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(INSTALL) --editable ".[web,cluster]" --requirement requirements-dev.txt
	touch $@
