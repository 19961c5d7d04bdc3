"""The cocotb testbench and its runner."""
