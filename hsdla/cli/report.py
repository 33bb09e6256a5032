"""hsdla report"""

from pathlib import Path

import click

from hsdla.cli import options


@click.command("report")
@options.selection
@click.option("--out", type=options.FOLDER, help="Default: report/ in the one DIR, or here.")
def command(
    folders: tuple[Path, ...], baseline: str | None, published: bool, out: Path | None
) -> None:
    """Write figures, tables and index.html from stored results.

    Results from several machines or instruction sets give a hardware comparison.
    """
    from hsdla.report.dataset import Dataset
    from hsdla.report.page import write_report

    data = Dataset.load(folders, baseline, published)
    home = folders[0] if len(folders) == 1 and folders[0].is_dir() else Path()
    click.echo(f"Report: {write_report(data, out or home / 'report')}")
