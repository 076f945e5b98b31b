"""A diskette drive, loaded with an image."""
