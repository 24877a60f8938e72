"""Late, lost and noisy messages: the channel, and what the manager and the vehicles do at its two ends."""
