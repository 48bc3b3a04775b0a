# Each target sets up what it needs, starting from Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PINNED := --quiet --constraint deploy/constraints.txt
INSTALL := $(BIN)/python -m pip install $(PINNED)

# $(call debian,FILE,PACKAGES) installs the packages if the file is missing and this is root on Debian.
# Elsewhere the tests that need them skip, and say so.
debian = if [ ! -e $(1) ] && command -v apt-get >/dev/null && [ "$$(id -u)" = 0 ]; then apt-get update -qq \
	&& DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $(2); fi

.PHONY: demo install test lint bench soak study

demo: .venv/installed
	$(BIN)/refmatch demo

install: .venv/installed

test: .venv/installed-dev
	@$(call debian,/bin/ps,procps)
	@$(call debian,/usr/bin/chromium,chromium fonts-dejavu-core)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/installed-dev
	@$(call debian,/usr/lib/postgresql,postgresql)
	$(BIN)/pytest -m soak -o faulthandler_timeout=0 --durations 0

study: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks study

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks $(PARTS)

.venv/created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("refmatch needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@touch $@

.venv/installed: .venv/created pyproject.toml deploy/constraints.txt
	@echo "Installing refmatch into .venv. The first time takes a few minutes."
	$(INSTALL) --editable .
	@touch $@

# uv is quicker, but pip may know of a mirror that uv does not.
.venv/installed-dev: .venv/created pyproject.toml deploy/constraints.txt
	@echo "Installing refmatch and its test tools into .venv. The first time takes a few minutes."
	$(INSTALL) uv && $(BIN)/uv pip install $(PINNED) --python $(BIN)/python --compile-bytecode --editable '.[dev]' \
		|| $(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
