"""What the pages share: their templates and their pictures."""

import base64
import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

import ppgfeat
from ppgfeat.io.reading import PathLike, as_path
from ppgfeat.io.writing import replacing

if TYPE_CHECKING:
    pass

DPI = 130


def picture(caption: str, size: tuple[float, float], draw: Callable[..., Any]) -> tuple[str, str]:
    """Let `draw` fill a figure, and return the caption with the PNG in base 64."""
    figure, png = Figure(size, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(png, format="png", dpi=DPI, metadata={"Software": None})
    return caption, base64.b64encode(png.getvalue()).decode()


def write_page(template: str, path: PathLike, **content: Any) -> Path:
    """Fill in a template, and write it whole or not at all."""
    pages = Environment(loader=PackageLoader("ppgfeat.report"), autoescape=True, undefined=StrictUndefined)
    page, target = pages.get_template(template).render(version=ppgfeat.__version__, **content), as_path(path)
    with replacing(target) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return target
