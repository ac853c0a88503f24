"""The graph that tracing records, and the simulated values that stand for its nodes."""
