"""Cutting work into chunks of regions, and doing them on threads or on a cluster."""
