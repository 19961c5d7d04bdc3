"""From a folding to instances of the Verilog library, and the wires between them."""
