"""Every line of Verilog, Tcl, C and constraints that lutsmith emits, as Jinja templates."""
