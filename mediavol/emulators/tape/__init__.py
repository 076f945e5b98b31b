"""A tape drive over an image file, and the rmt server that lends it to other programs."""
