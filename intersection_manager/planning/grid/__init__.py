"""The paper's time-grid formulation."""
