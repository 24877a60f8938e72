"""Sweeps over demand, policies and seeds, and their statistics."""
