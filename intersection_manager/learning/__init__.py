"""A Gymnasium environment, in which an agent chooses who goes first."""
