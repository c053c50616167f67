PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := .venv-lowest

.PHONY: demo test lint bench setup lock lowest

demo: $(READY)
	$(BIN)/rmst run config/config.yaml --out out

test: lint
	$(BIN)/pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m benchmarks

setup: $(READY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rmstcore needs Python 3.11 or later: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	@echo "Installing the pinned dependencies. This takes a minute or two, once."
	$(BIN)/python -m pip install -qq --no-compile --require-hashes -r requirements.lock
	$(BIN)/python -m pip install -qq --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q rmstcore
	touch $@

# Needs uv. The lock holds versions and hashes for every platform, and no address.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --generate-hashes \
		--no-header --no-annotate --quiet -o requirements.lock

# Needs uv. Runs the demo and the readers' tests on the lowest version of each direct dependency that is allowed.
lowest:
	uv venv --quiet --clear --python $(PYTHON) $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--no-binary rmstcore --no-binary connection-pool -e . 'pytest>=8.3' 'pillow>=10' 'pypdf>=5'
	$(LOWEST)/bin/rmst run config/config.yaml --out $(LOWEST)/out
	$(LOWEST)/bin/pytest -q tests/data
