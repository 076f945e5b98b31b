"""Record formats: records into blocks, and blocks into records."""
