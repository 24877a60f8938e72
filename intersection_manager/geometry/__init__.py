"""Paths, footprints and collision sets. Units are metres."""
