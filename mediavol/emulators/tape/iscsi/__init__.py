"""A small iSCSI target (RFC 7143): one connection to a session, no digests, no authentication, no error recovery."""
