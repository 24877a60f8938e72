"""States in, speeds out: policies, the receding horizon and the supervisor."""
