# Each target installs what it needs: the system's programs, and Python packages into .venv.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint example benchmarks clean

demo: .venv/product
	@sh scripts/system-packages.sh iverilog
	$(BIN)/lutsmith build examples/etf_3x6.toml

test: .venv/dev
	@sh scripts/system-packages.sh iverilog g++ git --optional yosys nextpnr-ice40 tclsh chromium sta liberty
	$(BIN)/python -m pytest -n auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

# Renews the committed bundle from its design.json, after a change to the templates.
example: .venv/product
	$(BIN)/lutsmith generate generated/example/design.json -o generated/example
	$(BIN)/lutsmith verify generated/example

# Installs what the scripts of benchmarks/ need.
benchmarks: .venv/benchmarks
	@sh scripts/system-packages.sh iverilog g++ yosys nextpnr-ice40

clean:
	rm -rf .venv build dist

$(BIN)/pip:
	@PYTHON="$(PYTHON)" sh scripts/system-packages.sh python
	@echo "Creating the virtual environment .venv"
	@$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing lutsmith into .venv"
	@$(PIP) --editable . && touch $@

.venv/dev .venv/benchmarks: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing lutsmith[$(@F)] into .venv"
	@$(PIP) --editable ".[$(@F)]" && touch $@ .venv/product
