"""The archive scan: walk a folder, examine each file in a process of its own, and keep a catalogue."""
