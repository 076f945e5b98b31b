"""A program that sends each argument, DAD:APDU, through libctapimkt, and prints the answers."""

import ctypes
import os
import sys

TTY_USB0, HOST = 9, 2

if __name__ == "__main__":
    # The library opens fixed device paths, so it must never see the machine's own /dev.
    assert sorted(os.listdir("/dev")) == ["null", "pts", "ttyUSB0"]
    library = ctypes.CDLL("libctapimkt.so.1")
    library.CT_init.restype = library.CT_data.restype = ctypes.c_byte
    assert library.CT_init(TTY_USB0, 0) == 0
    for argument in sys.argv[1:]:
        address, apdu = argument.split(":")
        command, answer = bytes.fromhex(apdu), ctypes.create_string_buffer(4096)
        dad, sad, length = ctypes.c_ubyte(int(address)), ctypes.c_ubyte(HOST), ctypes.c_ushort(len(answer))
        ends = (ctypes.byref(dad), ctypes.byref(sad))
        assert library.CT_data(TTY_USB0, *ends, len(command), command, ctypes.byref(length), answer) == 0
        print("answer", answer.raw[: length.value].hex(), flush=True)
    library.CT_close(TTY_USB0)
