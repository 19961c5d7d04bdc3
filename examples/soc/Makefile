# `make soc` in the checkout's root installs the tools, and then runs this file.
#
#   make          runs the firmware on the simulated system
#   make board    writes the ULX3S's Verilog and firmware; BOARD_FLAGS go to ulx3s.py
#   make checks   both of those, and the checks at the end of this file

ROOT := ../..
BIN := $(ROOT)/.venv/bin
BUILD := $(ROOT)/build/soc
# The bench's time-out. The firmware takes about a quarter of it.
MOST_CYCLES := 30000000

ifneq ($(words $(CURDIR)),1)
$(error LiteX and Verilator cannot build in "$(CURDIR)"; move the checkout to a path with no space)
endif
# LiteX looks on PATH for the programs that pip installs.
export PATH := $(abspath $(BIN)):$(PATH)

CORE := $(BUILD)/out
NEW_CORE := $(BUILD)/recalibrated
SYSTEM := $(BUILD)/simulation
LUTSMITH := $(shell find $(ROOT)/designer $(ROOT)/hdl_templates -type f ! -name '*.pyc')
FIRMWARE := $(MAKE) --silent -f firmware/Makefile CORE=$(CORE) NEW_CORE=$(NEW_CORE)

.PHONY: run board checks
.NOTPARALLEL:
.DELETE_ON_ERROR:

run: $(NEW_CORE)/image.bin $(SYSTEM)/verilated/Vsim
	$(FIRMWARE) SYSTEM=$(SYSTEM)
	cd $(SYSTEM)/firmware && ../verilated/Vsim $(MOST_CYCLES)

$(CORE)/report.json: sensor.toml $(LUTSMITH)
	$(BIN)/lutsmith build sensor.toml -o $(CORE) --no-verify $(KEYS)

$(NEW_CORE)/image.bin: recalibrated.toml $(CORE)/report.json
	$(BIN)/lutsmith update $(CORE) recalibrated.toml -o $(NEW_CORE) --no-verify

$(SYSTEM)/sources.f: simulation.py lutsmith_litex.py $(CORE)/report.json
	$(BIN)/python simulation.py $(CORE) $(SYSTEM)

# LiteX's and VexRiscv's Verilog draw many warnings, so the output is shown only after an error.
$(SYSTEM)/verilated/Vsim: bench.cpp $(SYSTEM)/sources.f
	rm -rf $(@D)
	cd $(SYSTEM) && verilator --cc --exe --build -j 2 -Wno-fatal --top-module sim -Mdir verilated \
		-f sources.f $(CURDIR)/bench.cpp > verilator.log 2>&1 || { tail -n 30 verilator.log; false; }

board: $(NEW_CORE)/image.bin
	$(BIN)/python ulx3s.py $(CORE) $(BUILD)/ulx3s $(BOARD_FLAGS)
	$(FIRMWARE) SYSTEM=$(BUILD)/ulx3s

# $(call must_fail,settings,words): with these settings, `make run` must fail and print these words.
must_fail = ! $(MAKE) run $(1) > $(BUILD)/fault.log 2>&1 && grep 'FAIL: $(2)' $(BUILD)/fault.log \
	|| { cat $(BUILD)/fault.log; false; }

checks: run board
	@echo "A wrong image and a time-out must each fail:"
	@$(call must_fail,IMAGE=$(CORE)/image.bin,the core differs from the new model)
	@$(call must_fail,MOST_CYCLES=10000,the firmware gave no verdict)
	@echo "A core with other ports must pass:"
	$(MAKE) run BUILD=$(BUILD)/other_ports KEYS="--set hardware.stream_bits=48 --set hardware.framing=tlast"
