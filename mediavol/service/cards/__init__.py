"""Cards as sources, in readers and as images."""
