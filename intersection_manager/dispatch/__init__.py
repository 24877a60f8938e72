"""Runs a whole network on the interlocking: an observation comes in, and commands go out."""
