"""hsdla verify"""

from typing import Any

import click

from hsdla.cli import options


@click.command("verify")
@click.argument("system")
@options.problem
def command(system: str, **flags: Any) -> int:
    """Check each variant against the reference, and against what FLEUR wrote.

    A dump's matrices are compared at every k-point. A FLEUR folder with basis.hdf and pot.hdf gets
    the whole matrices, which are compared with hs_mat.hdf and with the eigenvalues in out.xml at
    every k-point and spin. Exits with 1 on a mismatch.
    """
    from hsdla.harness.verification import verify
    from hsdla.report.formats import as_text
    from hsdla.study.definition import load_study

    study = load_study(None, {"systems": [system], **flags, "threads": flags["threads"] or "all"})
    table, passed = verify(study)
    click.echo(as_text(table.compacted()), nl=False)
    return int(not passed)
