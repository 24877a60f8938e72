"""SUMO's files."""
