"""The host's own files: written whole or not at all, SQLite, and any file as a volume."""
