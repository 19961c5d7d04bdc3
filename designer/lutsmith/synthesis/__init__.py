"""Running Yosys and nextpnr, and reading their reports."""
