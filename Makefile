# Each target installs what it needs: the system's programs, and Python packages into .venv.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lowest fuzz lint example soc soc-checks benchmarks hgq clean system-for-tests system-for-soc

demo: .venv/product
	@sh scripts/system-packages.sh iverilog
	$(BIN)/lutsmith build examples/etf_3x6.toml

test: .venv/dev system-for-tests
	$(BIN)/python -m pytest -n auto --dist worksteal

# The tests, or those named in TESTS, with every dependency at the lower bound that pyproject.toml gives.
lowest: system-for-tests | $(BIN)/pip
	$(PYTHON) -m venv --clear build/lowest
	sed -n '/^dependencies/,/^test = /s/.*"\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > build/lowest/bounds.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/bounds.txt --editable ".[test]"
	build/lowest/bin/python -m pytest $(or $(TESTS),-n auto)

# Random damage to input files: far more cases than the tests try. CASES sets how many.
fuzz: .venv/dev
	$(BIN)/python -m tests.arrayfiles.fuzzing $(CASES)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

# Renews the committed bundle from its design.json, after a change to the templates.
example: .venv/product
	$(BIN)/lutsmith generate generated/example/design.json -o generated/example
	$(BIN)/lutsmith verify generated/example

# Runs the firmware of docs/system.md on a simulated RISC-V system.
soc: .venv/soc system-for-soc
	@$(MAKE) --no-print-directory -C examples/soc

# The same, and the checks that it fails when it should and serves other cores and a board.
soc-checks: .venv/soc system-for-soc
	@$(MAKE) --no-print-directory -C examples/soc checks

# Installs what the scripts of benchmarks/ need.
benchmarks: .venv/benchmarks
	@sh scripts/system-packages.sh iverilog g++ yosys nextpnr-ice40

# The same, and HGQ2 with JAX for one of the peers.
hgq: benchmarks .venv/hgq

clean:
	rm -rf .venv build dist

system-for-tests:
	@sh scripts/system-packages.sh iverilog g++ git --optional verilator yosys nextpnr-ice40 icebox_vlog ghdl tclsh chromium sta liberty

system-for-soc:
	@sh scripts/system-packages.sh g++ verilator picolibc

# The compiler comes before pip, which builds cocotb from source where that has no wheel.
$(BIN)/pip:
	@PYTHON="$(PYTHON)" sh scripts/system-packages.sh python --optional g++
	@echo "Creating the virtual environment .venv"
	@$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing lutsmith into .venv"
	@$(PIP) --editable . && touch $@

.venv/dev .venv/soc .venv/benchmarks .venv/hgq: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing lutsmith[$(@F)] into .venv"
	@$(PIP) --editable ".[$(@F)]" && touch $@ .venv/product
