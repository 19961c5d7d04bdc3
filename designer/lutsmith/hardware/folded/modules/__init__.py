"""The modules of a folded core, as netlists."""
