"""The ``evaluate`` command."""

from pathlib import Path
from typing import Any

import click

import ppgfeat
from ppgfeat.cli.shell import PATH, protect, tell


@click.command()
@click.argument("table", type=PATH)
@click.option(
    "--groups", "--people", metavar="COLUMN", help="Who each row is.  [default: person, subject, group or recording]"
)
@click.option("--sbp", default="sbp", show_default=True, metavar="COLUMN", help="The systolic reference, in mmHg.")
@click.option("--dbp", default="dbp", show_default=True, metavar="COLUMN", help="The diastolic reference, in mmHg.")
@click.option(
    "--split", type=click.Choice(["person", "record", "day", "time", "random"]), default="person", show_default=True
)
@click.option("--folds", type=int, default=5, show_default=True)
@click.option("--ignore", multiple=True, metavar="COLUMN", help="A numeric column that is no feature; repeat for more.")
@click.option("-o", "--out", type=PATH, help="Also write an HTML page.")
def evaluate(
    table: Path,
    groups: str | None,
    sbp: str,
    dbp: str,
    split: Any,
    folds: int,
    ignore: tuple[str, ...],
    out: Path | None,
) -> None:
    """Cross-validate the default model on a TABLE of features, pressures and people.

    TABLE is a CSV, workbook or Parquet file, or the folder that 'extract' wrote. Every other numeric
    column is a feature. Rows without both pressures, and pulses that are not good, are left out.
    Without a column of people the recordings are held out, and no standard's grade is given.

    \b
    Examples:
      ppgfeat extract icu/ --window 10 -o features/
      ppgfeat evaluate features/ -o evaluation.html
    """
    from ppgfeat.cli.labelled import labelled_rows

    protect(table, out)
    ml = ppgfeat.ml
    X, y, people, only_records = labelled_rows(table, sbp, dbp, groups, ignore, need_people=split != "random")
    if split == "person" and only_records:
        split = "record"
    tell(f"Fitting {folds} folds on {len(X):,} rows of {X.shape[1]} features ...")
    result = ml.evaluate(ml.BPRegressor(random_state=0), X, y, people, split=split, n_splits=folds)
    click.echo(result)
    if out:
        tell(f"Wrote {ppgfeat.report.write_evaluation(result, out, title=table.resolve().name)}")
