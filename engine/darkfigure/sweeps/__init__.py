"""Sensitivity sweeps: many scenarios, each method computed once for each distinct value of its settings."""
