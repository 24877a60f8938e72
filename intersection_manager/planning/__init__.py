"""A problem in, a plan out: formulations, speed profiles and solver back ends."""
