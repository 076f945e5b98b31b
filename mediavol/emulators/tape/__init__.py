"""A tape drive over an image file. `device.py` is the drive; iSCSI and rmt each lend it to other programs.

iscsi/ -> ssc.py -> device.py          below a real kernel's st
rmt.py -> drive.py -> device.py        with our model of st in its place
"""
