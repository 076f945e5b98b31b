"""A module for each family. Each lists its rows in ROWS."""
