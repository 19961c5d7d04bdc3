"""What a core takes of each device, estimated from its netlist without any synthesis."""
