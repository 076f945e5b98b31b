"""The commands that write one record format."""
