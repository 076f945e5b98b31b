"""CALINX Rx 3.0, the California Clinical Data Project's file of pharmacy claims."""
