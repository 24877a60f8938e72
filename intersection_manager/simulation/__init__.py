"""Reads SUMO networks, runs the TraCI loop and writes results."""
