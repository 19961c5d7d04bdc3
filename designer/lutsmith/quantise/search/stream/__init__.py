"""The search for a stream's taps: few of them, and each of few signed digits."""
