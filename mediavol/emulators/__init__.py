"""Emulated cards, readers and drives. Each takes its behaviour from a standard, never from a driver."""
