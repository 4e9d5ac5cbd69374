"""essmd report."""

from pathlib import Path

import click

from .console import say


@click.command(short_help="Write one HTML page about a run, or several.")
@click.argument(
    "folders", nargs=-1, required=True, metavar="DIR...", type=click.Path(path_type=Path)
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    default="report.html",
    show_default=True,
    metavar="FILE",
    help="The page. It may replace an earlier report, but no other file.",
)
def report(folders: tuple[Path, ...], output: Path) -> None:
    """Write a self-contained page with a run's verdict, settings, plots and picture.

    Several folders are shown side by side. A run need not have finished.
    """
    from ..analysis.report import write_report

    write_report(folders, output)
    say(f"The report is in {output}")
