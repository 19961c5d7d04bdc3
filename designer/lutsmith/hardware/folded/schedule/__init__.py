"""One way to fold a design: its steps, engines and buffers, and the cycle of each."""
