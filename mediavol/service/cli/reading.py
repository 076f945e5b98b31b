"""``mediavol cat`` and ``mediavol extract``."""

import click

from mediavol.media.errors import DamagedError
from mediavol.service import extraction
from mediavol.service.cli.common import PATH, Command, Opener, file_options, force_option
from mediavol.service.cli.terminal import DATA_ERRORS, emit_bytes, finish, progress, tell


def _form_options(command: Command) -> Command:
    for option in (
        click.option("--rdw", is_flag=True, help="Put a descriptor word before each record."),
        click.option("--trim", is_flag=True, help="With --text, drop each record's trailing blanks."),
        click.option("--encoding", metavar="E", help="With --text, the file's code page, such as cp273."),
        click.option("--text", is_flag=True, help="Give a line of UTF-8 for each record."),
    ):
        command = option(command)
    return command


@click.command()
@click.argument("source", type=PATH)
@click.argument("name")
@_form_options
@file_options
def cat(source: str, name: str, text: bool, encoding: str | None, trim: bool, rdw: bool, opener: Opener) -> None:
    """Write a file to standard output.

    \b
    Examples:
      mediavol cat payroll.aws PAY.MASTER --text --encoding cp273
      mediavol cat disk.img DOCS/README.TXT > readme.txt
      MEDIAVOL_AUTH_PIN=123456 mediavol cat egk.xml NFD.xml --auth hba.xml
    """
    form = extraction.Form(text, encoding, trim, rdw)
    with progress("Reading", beside_output=True) as advance, opener(source, progress=advance, only=name) as volume:
        entry = volume.entry(name, measure=False)
        try:
            emit_bytes(extraction.render(volume, name, form, advance))
        except DamagedError:
            if volume.notices.ok:
                raise
            raise click.exceptions.Exit(DATA_ERRORS) from None
        finally:
            tell(finding for finding in volume.notices if finding.concerns(entry.name))


@click.command()
@click.argument("source", type=PATH)
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@_form_options
@force_option
@file_options
def extract(
    source: str,
    folder: str,
    names: tuple[str, ...],
    text: bool,
    encoding: str | None,
    trim: bool,
    rdw: bool,
    force: bool,
    opener: Opener,
) -> None:
    """Copy a volume's files into a folder.

    A damaged file is extracted as NAME.damaged, with all that could be read.

    \b
    Examples:
      mediavol extract disk.imd out
      mediavol extract reel1.aws out --next reel2.aws --text
      mediavol extract payroll.aws out PAY.MASTER --rdw
    """
    with progress("Extracting") as advance, opener(source, progress=advance) as volume:
        try:
            report = extraction.extract(
                volume,
                folder,
                names or None,
                text=text,
                encoding=encoding,
                trim=trim,
                rdw=rdw,
                force=force,
                progress=advance,
            )
        except Exception:
            tell(volume.notices)
            raise
    finish(report)
