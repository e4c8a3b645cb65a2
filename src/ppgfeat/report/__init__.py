"""Self-contained HTML pages. Needs the ``plot`` extra."""

from ppgfeat._checks import require

require("matplotlib", "plot")
require("jinja2", "plot")

from ppgfeat.report.pages import write_evaluation, write_report

__all__ = ["write_evaluation", "write_report"]
