# Each target sets up what it needs, starting from Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
PINNED := --quiet --constraint deploy/constraints.txt
INSTALL := $(BIN)/python -m pip install $(PINNED)

# $(call debian,FILE,PACKAGES) installs the packages if the file is missing and this is root on Debian.
# Elsewhere the tests that need them skip, and say so.
debian = if [ ! -e $(1) ] && command -v apt-get >/dev/null && [ "$$(id -u)" = 0 ]; then apt-get update -qq \
	&& DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $(2); fi

# SeaweedFS is a real S3 server. Whichever of these programs is present installs it from conda-forge.
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))))
SEAWEEDFS := $(CURDIR)/.venv/seaweedfs

.PHONY: demo install test test-tools system-packages kernel lint bench soak study seaweedfs

demo: .venv/installed
	$(BIN)/refmatch demo

install: .venv/installed

# The tests start many processes, each of which would otherwise compile refmatch's source again.
test: export PYTHONDONTWRITEBYTECODE =
test: test-tools
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

test-tools: system-packages kernel

system-packages:
	@$(call debian,/bin/ps,procps)
	@$(call debian,/usr/bin/chromium,chromium fonts-dejavu-core)

kernel: .venv/installed-dev
	$(BIN)/python -m tests.support.kernel

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/installed-dev seaweedfs
	@$(call debian,/usr/lib/postgresql,postgresql)
	PATH="$(SEAWEEDFS)/bin:$$PATH" $(BIN)/pytest -m soak -k "$(ONLY)" -o faulthandler_timeout=0 --durations 0

seaweedfs: .venv/created
	@if [ -x "$(SEAWEEDFS)/bin/weed" ] || command -v weed >/dev/null; then :; \
	elif [ -n "$(CONDA)" ]; then echo "Installing SeaweedFS from conda-forge into .venv/seaweedfs."; \
		"$(CONDA)" create --yes --quiet --prefix "$(SEAWEEDFS)" --override-channels --channel conda-forge seaweedfs=4.18; \
	else echo "The tests on a real S3 server will skip. They need micromamba, mamba or conda to install SeaweedFS, or its weed on the PATH."; fi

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
