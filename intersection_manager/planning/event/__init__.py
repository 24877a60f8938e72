"""The event-time formulation."""
