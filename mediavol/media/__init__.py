"""The volume interface and what all media share."""
