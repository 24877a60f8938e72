"""Road users that we do not command: people, and vehicles that are stalled or not ours."""
