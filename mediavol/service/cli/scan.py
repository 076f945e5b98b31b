"""``mediavol scan``."""

import click

from mediavol.service.cli.common import PATH, deep_option, source_container_option
from mediavol.service.cli.terminal import DATA_ERRORS, emit, progress, say
from mediavol.service.plaintext import counted

_DAY = 86400


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--db", "database", type=PATH, required=True, metavar="FILE", help="The SQLite catalogue to keep.")
@click.option(
    "--jobs", type=click.IntRange(1, 256), metavar="N", help="Processes on this machine (default: all cores)."
)
@click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster instead.")
@click.option(
    "--timeout",
    type=click.IntRange(1, 7 * _DAY),
    metavar="SECONDS",
    help="Give up on an image after this long (default: 120, and 1 for each MiB).",
)
@click.option("--force", is_flag=True, help="Drop DIR's images from the catalogue even if DIR is empty now.")
@click.option("--verify", is_flag=True, help="Read everything again; end with 1 if any content has changed or gone.")
@click.option(
    "--accept", is_flag=True, help="The changes were meant: from now on, --verify compares with DIR as it is."
)
@deep_option
@source_container_option
def scan(
    folder: str,
    database: str,
    jobs: int | None,
    scheduler: str | None,
    timeout: int | None,
    force: bool,
    verify: bool,
    accept: bool,
    deep: bool,
    container: str | None,
) -> None:
    """Catalogue and check a whole archive.

    A second scan examines only what is new or changed, so it also resumes one that was interrupted.
    Images that have changed or gone are named, and their earlier hashes are kept.
    The exit status is 1 if any image below DIR is damaged or could not be examined.

    \b
    Examples:
      mediavol scan /archive --db archive.db
      mediavol scan /archive --db archive.db --deep
      mediavol scan /archive --db archive.db --verify
      mediavol scan /archive --db archive.db --scheduler tcp://head:8786
      sqlite3 archive.db "SELECT path FROM images WHERE status = 'damaged'"
    """
    from mediavol.service.scan import scanning
    from mediavol.service.scan.catalogue import open_catalogue
    from mediavol.service.scan.cluster import cluster_executor
    from mediavol.service.scan.result import Reading, Result
    from mediavol.service.scan.walking import legible
    from mediavol.service.scan.workers import local_executor

    root = scanning.archive_root(folder)
    with (
        cluster_executor(scheduler, root) if scheduler else local_executor(jobs) as executor,
        open_catalogue(database) as catalogue,
    ):
        before = catalogue.unsettled(legible(root))
        reading = Reading(deep, container and container.lower())
        plan = scanning.compare(
            root, catalogue, database, lambda path: verify or (accept and path in before), reading, force=force
        )
        catalogue.drop(plan.gone)
        problems = [f"{path}: not scanned: {reason}" for path, reason in plan.closed.items()]
        with progress("Scanning", len(plan.waiting), unit="files") as advance:

            def done(path: str, result: Result) -> None:
                if result.status == "failed":
                    problems.append(f"{path}: not scanned: {result.findings[0].message}")
                advance(1)

            scanning.examine_all(plan, catalogue, executor, timeout, done, accept)
        counts, differences = catalogue.statuses(legible(root)), catalogue.unsettled(legible(root))
        if accept:
            catalogue.accept(path for path, difference in differences.items() if not difference.now)
            differences = catalogue.unsettled(legible(root))

    for path, difference in sorted(differences.items()):
        if verify or before.get(path) != difference:
            say(f"{path}: {difference}")
    if differences:
        say(f"{counted(len(differences), 'file')} changed or gone; --verify lists them; if it was meant, --accept")
    for problem in sorted(problems):
        say(problem)
    verdicts = ", ".join(f"{counts[status]} {status}" for status in ("ok", "damaged", "unknown", "failed"))
    work = f"{len(plan.waiting)} examined, {plan.unchanged} unchanged, {len(plan.gone)} gone"
    emit(f"{counted(counts.total(), 'file')}: {verdicts} ({work})")
    if counts["damaged"] or problems or (verify and differences):
        raise click.exceptions.Exit(DATA_ERRORS)
