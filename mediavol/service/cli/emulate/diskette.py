"""``mediavol emulate diskette``."""

import os
from contextlib import closing, suppress

import click

from mediavol.media.errors import ExistsError
from mediavol.service.cli.common import PATH
from mediavol.service.plaintext import printable

_COUNT = click.IntRange(min=0)


@click.command()
@click.argument("image", type=PATH)
@click.argument("device", type=PATH)
@click.option("--bad-sector", type=_COUNT, multiple=True, metavar="N", help="Fail sector N, counted from 0; repeat it.")
@click.option("--write-protect", is_flag=True, help="Refuse to write.")
@click.option("--full-after", type=_COUNT, metavar="N", help="Say that the medium is full after N sectors written.")
@click.option("--remove-after", type=_COUNT, metavar="N", help="Take it out after N sectors read or written.")
def diskette(
    image: str,
    device: str,
    bad_sector: tuple[int, ...],
    write_protect: bool,
    full_after: int | None,
    remove_after: int | None,
) -> None:
    """Offer a diskette image as a drive.

    DEVICE is a new file that stands for the drive until a signal or 'fusermount3 -u DEVICE'. Its path
    is printed when it is ready. Writes reach IMAGE. It needs FUSE.

    \b
    Examples:
      mediavol emulate diskette disk.imd fd0 --write-protect &
      mdir -i fd0
      mediavol emulate diskette disk.img fd1 --bad-sector 40 &
      mediavol convert fd1 rescued.imd
    """
    from mediavol.emulators.disk.devicefile import MOUNT_OPTIONS, DeviceFile
    from mediavol.emulators.disk.drive import EmulatedDrive, Faults
    from mediavol.service.mount.binding import serve

    faults, path = Faults(frozenset(bad_sector), write_protect, full_after, remove_after), os.path.abspath(device)
    if os.path.lexists(path):
        raise ExistsError("it exists already", where=device, hint="Name a new file for the drive.")

    def ready() -> None:
        click.echo(printable(path))

    with closing(EmulatedDrive.load(image, faults)) as drive:
        open(path, "x").close()
        try:
            serve(DeviceFile(drive).operations(), path, ready, **MOUNT_OPTIONS)
        finally:
            with suppress(OSError):
                os.unlink(path)
