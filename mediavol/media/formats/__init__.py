"""Record formats. They see bytes and records, never a device."""
