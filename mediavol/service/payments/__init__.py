"""Payments written to a new carrier."""
