"""Diskettes: sector devices, FAT12 and IBM 3740."""
