"""The policies, which pick each format: for the least cost, with headroom, or as built."""
