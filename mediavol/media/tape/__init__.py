"""Tapes, cassettes and streamers: block devices, labels, record formats and volumes."""
