"""Diskette drives."""
