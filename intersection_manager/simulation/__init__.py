"""The loop of sense, decide, apply and verify, and its results."""
