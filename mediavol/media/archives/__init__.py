"""Files that hold further files: compressed streams, zip, tar, IEBCOPY unloads, NETDATA, and images."""
