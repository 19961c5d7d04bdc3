"""What a bundle offers to other tools: the C model, the VHDL package and scripts."""
