"""Self-contained HTML pages. Needs the ``plot`` extra."""

from ppgfeat._checks import require

require("matplotlib", "plot")
require("jinja2", "plot")

from ppgfeat.report.evaluation import write_evaluation
from ppgfeat.report.recording import write_report

__all__ = ["write_evaluation", "write_report"]
