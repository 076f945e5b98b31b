"""The ways in: source strings, command line, mount, HTTP, fsspec and scan."""
