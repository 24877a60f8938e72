"""Makes a runnable scenario of a map."""
