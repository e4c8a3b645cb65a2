"""What the pages share: their templates and their pictures."""

import base64
import io
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

import ppgfeat
from ppgfeat.io.reading import PathLike, as_path
from ppgfeat.io.writing import replacing

DPI = 130


def picture(caption: str, size: tuple[float, float], draw: Callable[..., Any]) -> tuple[str, str]:
    """Let `draw` fill a figure, and return the caption with the PNG in base 64."""
    figure, png = Figure(size, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(png, format="png", dpi=DPI, metadata={"Software": None})
    return caption, base64.b64encode(png.getvalue()).decode()


def render(template: str, **content: Any) -> str:
    """Fill in a template. Whatever it is given stays text, unless the template says otherwise."""
    pages = Environment(loader=PackageLoader("ppgfeat.report"), autoescape=True, undefined=StrictUndefined)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}  # and unsorted, for Bokeh relies on the order
    page = pages.get_template(template).render(version=ppgfeat.__version__, static=_static, **content)
    return page.encode(errors="replace").decode()  # a file's name may hold bytes that are no characters


def write_page(template: str, path: PathLike, **content: Any) -> Path:
    """Fill in a template, and write it whole or not at all."""
    page, target = render(template, **content), as_path(path)
    with replacing(target) as draft:
        draft.write_text(page, encoding="utf-8")
    return target


def _static(name: str) -> Markup:
    return Markup((files("ppgfeat.report") / "static" / name).read_text("utf-8"))
