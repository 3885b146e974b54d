# Each target sets up all that it needs in .venv. It takes only Python 3.11 to 3.13 and make.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null \
	&& echo $$p && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# On all cores, where pip would use one. Some packages ship files that are not meant to compile.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib || true

# `make versions` runs without a network. Where Linux namespaces are lacking, give OFFLINE= .
OFFLINE := unshare --map-root-user --net sh -c 'ip link set lo up && exec "$$@"' sh
OLDEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.13
UV := .venv/uv/bin/uv

.PHONY: run test lint bench versions

run: .venv/installed
	$(BIN)/mmolab run $(ARGS)

test: .venv/installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py $(ARGS)

# Installs anew into .venv/$(1), for the Python $(2) and by uv's resolution $(3), and runs studies.
define check_versions
	$(UV) venv --quiet --clear --no-python-downloads --python $(2) .venv/$(1)
	$(UV) pip install --quiet --python .venv/$(1) --resolution $(3) -r pyproject.toml -e . \
		--only-binary :all: --no-binary antlr4-python3-runtime --no-binary mmolab
	$(OFFLINE) .venv/$(1)/bin/python benchmarks/versions.py
endef

versions: $(UV)
	$(call check_versions,oldest,$(OLDEST_PYTHON),lowest-direct)
	$(call check_versions,newest,$(NEWEST_PYTHON),highest)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/mypy

.venv/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "mmolab needs Python 3.11 to 3.13: make PYTHON=..."; exit 2; }
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	$(COMPILE)
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) -e '.[$*]'
	$(COMPILE)
	touch $@

# Only uv can resolve to the oldest versions.
$(UV):
	$(PYTHON) -m venv .venv/uv
	.venv/uv/bin/python -m pip install --quiet --disable-pip-version-check 'uv>=0.8'
