# Each target sets up what it needs, starting from Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint deploy/constraints.txt --editable

.PHONY: demo install test lint bench soak study browser

demo: .venv/installed
	$(BIN)/refmatch demo

install: .venv/installed

test: .venv/installed-dev browser
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/installed-dev
	$(BIN)/pytest -m soak -o faulthandler_timeout=0 --durations 0 tests/soak

study: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks study

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(PARTS)

# Where Chromium cannot be installed, the report's browser tests skip and say so.
browser:
	@if ! command -v chromium >/dev/null && command -v apt-get >/dev/null && [ "$$(id -u)" = 0 ]; \
	then apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y chromium; fi

.venv/created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("refmatch needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: .venv/created pyproject.toml deploy/constraints.txt
	@echo "Installing refmatch into .venv. The first time takes a few minutes."
	$(INSTALL) .
	@touch $@

.venv/installed-dev: .venv/created pyproject.toml deploy/constraints.txt
	@echo "Installing refmatch and its test tools into .venv. The first time takes a few minutes."
	$(INSTALL) '.[dev]'
	@touch $@ .venv/installed
