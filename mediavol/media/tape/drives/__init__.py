"""Tape drives, local (st) and remote (rmt)."""
