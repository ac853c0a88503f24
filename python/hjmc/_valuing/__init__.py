"""Tracing: from term sheets to a graph of their payments, and of their values along a path."""
