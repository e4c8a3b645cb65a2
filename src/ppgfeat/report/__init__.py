"""Self-contained HTML pages, and their viewer in a notebook. Needs the ``plot`` extra."""

from ppgfeat._checks import require

require("matplotlib", "plot")
require("jinja2", "plot")

from ppgfeat.report.evaluation import write_evaluation
from ppgfeat.report.recording import write_report
from ppgfeat.report.viewer import View, view

__all__ = ["View", "view", "write_evaluation", "write_report"]
