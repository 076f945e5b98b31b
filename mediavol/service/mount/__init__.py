"""A volume as a FUSE file system."""
