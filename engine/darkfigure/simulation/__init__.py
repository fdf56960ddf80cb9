"""Simulated worlds, whose true infections are known."""
