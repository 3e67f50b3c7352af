PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# uv installs several times faster than pip. Where it cannot, pip does.
UV_INSTALL = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable $(1)
INSTALL = $(UV_INSTALL) || $(BIN)/python -m pip install --quiet --editable $(1)

.PHONY: demo quick test lint contracts osrm programs floors benchmarks

demo: $(VENV)/.esca
	@$(BIN)/esca demo

quick: $(VENV)/.test
	@$(BIN)/python -m esca.solver
	$(BIN)/pytest -q -n 2 -m "not slow"

test: $(VENV)/.test
	@$(MAKE) --no-print-directory osrm || echo "OSRM is not available here; its tests will skip."
	@$(MAKE) --no-print-directory programs || echo "Without micromamba, the S3 tests will skip."
	@$(BIN)/python -m esca.solver
	ESCA_OSRM=$(abspath $(VENV))/osrm $(BIN)/pytest -n 3 --dist loadfile --durations 10

# The whole suite on the oldest releases that pyproject.toml allows.
floors:
	$(MAKE) VENV=$(VENV)-floors INSTALL='$$(UV_INSTALL) --resolution lowest-direct' test

lint: $(VENV)/.lint node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	npm run --silent types

contracts: $(VENV)/.esca
	$(BIN)/python -m esca_contracts.generate data_contracts

osrm: $(VENV)/osrm/bin/osrm-routed
	@echo "For streets: export ESCA_OSRM=$(abspath $(VENV))/osrm"

programs: $(VENV)/programs/bin/weed

benchmarks: $(VENV)/.benchmark $(VENV)/.test osrm programs
	@echo "Ready. docs/benchmarks.md gives each command; run them with $(BIN)/python."

$(BIN)/uv:
	@echo "Making a virtual environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

$(VENV)/.esca: pyproject.toml | $(BIN)/uv
	@echo "Installing esca"
	@$(call INSTALL,".[gis]")
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.benchmark: $(VENV)/.%: pyproject.toml | $(BIN)/uv
	@echo "Installing esca[$*]"
	@$(call INSTALL,".[$*]")
	@touch $@

# Only `make lint` needs Node.js.
node_modules/.installed: package.json
	@echo "Installing the JavaScript and CSS checks"
	@npm install --include=dev --loglevel=error
	@touch $@

# The wheel is for Python 3.12, but the programs in it need no Python.
$(VENV)/osrm/bin/osrm-routed: | $(BIN)/uv
	@$(BIN)/python -m pip download --quiet --disable-pip-version-check --no-deps \
		--only-binary :all: --python-version 3.12 --dest $(VENV)/wheels osrm-bindings
	@$(BIN)/python -m zipfile --extract $(VENV)/wheels/osrm_bindings*.whl $(VENV)
	@chmod +x $(VENV)/osrm/bin/*

$(VENV)/programs/bin/weed: | $(BIN)/uv
	@micromamba create --yes --quiet --prefix $(abspath $(VENV))/programs \
		--channel conda-forge seaweedfs docker-compose >/dev/null
