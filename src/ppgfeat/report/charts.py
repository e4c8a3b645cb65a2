"""The viewer's charts, laid out in Bokeh but empty. ``static/viewer.js`` finds their parts by name and fills them."""

from typing import Any

from bokeh.embed import json_item
from bokeh.layouts import column
from bokeh.models import BoxAnnotation, ColumnDataSource, CustomJS, Range1d, Span, WheelZoomTool
from bokeh.plotting import figure
from bokeh.resources import Resources
from matplotlib.ticker import MaxNLocator

from ppgfeat.plot.style import BLUE, GREY, INK, ORANGE, VERMILION, time_unit

CLOSE_GESTURES = {  # Bokeh's events, and the viewer's methods that each calls
    "tap": ["tap"],
    "doubletap": ["tap"],  # any click soon after another, wherever it is
    "press": ["tap", "grab", "hold"],  # a slow click, or a drag that begins with a pause
    "panstart": ["grab"],
    "pan": ["pan"],
    "mousemove": ["follow", "showTip"],
    "mouseleave": ["hideTip"],
}
OVERVIEW_GESTURES = {
    "tap": ["tapOverview"],
    "doubletap": ["tapOverview"],
    "press": ["grabOverview", "hold"],
    "panstart": ["grabOverview"],
    "pan": ["pan"],
    "mousemove": ["follow"],
}
LEFT_MARGIN = 62  # pixels; the same in every chart, so that their times line up
FONT = "system-ui, sans-serif"
FAINT = "#eceff2"


def library() -> str:
    """Return Bokeh's own script, from the installed package."""
    return Resources(mode="inline", components=["bokeh"]).js_raw[0]


def charts(seconds: float, inverted: bool) -> Any:
    """Return the overview, the signal and its intervals, as Bokeh's script takes them."""
    view = Range1d(0, seconds, bounds=(0, seconds), min_interval=min(0.5, seconds), name="view")
    view.js_on_change("start", _call("viewer.moved()"))
    view.js_on_change("end", _call("viewer.moved()"))
    rejected, chosen = _source("rejected", "x0", "x1"), _source("chosen", "x0", "x1")
    close = [_signal(view, inverted), _intervals(view)]
    for chart in close:
        chart.vstrip(source=rejected, color=ORANGE, alpha=0.22, line_color=None, level="underlay")
        chart.vstrip(source=chosen, color=INK, fill_alpha=0.07, line_alpha=0.45, level="underlay")
        chart.toolbar.active_scroll = WheelZoomTool(dimensions="width", maintain_focus=False, zoom_on_axis=False)
        chart.add_tools(chart.toolbar.active_scroll)
        _listen(chart, CLOSE_GESTURES)
    return json_item(column(_overview(seconds), *close, sizing_mode="stretch_width", spacing=4))


def _overview(seconds: float) -> figure:
    chart = _chart(Range1d(0, seconds), "Interval (ms)", 130, "overview")
    chart.vstrip(source=_source("overview rejected", "x0", "x1"), color=ORANGE, alpha=0.35, line_color=None)
    _draw_intervals(chart, "overview", 3)
    window = BoxAnnotation(fill_color=INK, fill_alpha=0.1, line_color=INK, line_alpha=0.8, name="window")
    window.level = "overlay"  # a layer of its own, so that moving it repaints nothing else
    chart.add_layout(window)
    size, symbol = time_unit(seconds)
    ticks = [float(tick) for tick in MaxNLocator(6, steps=[1, 2, 3, 5, 10]).tick_values(0, seconds / size)]
    chart.xaxis.ticker = [tick * size for tick in ticks]
    chart.xaxis.major_label_overrides = {tick * size: f"{tick:g} {symbol}" for tick in ticks}
    _listen(chart, OVERVIEW_GESTURES)
    return chart


def _signal(view: Range1d, inverted: bool) -> figure:
    chart = _chart(view, "PPG, turned upright (a.u.)" if inverted else "PPG (a.u.)", 270, "signal")
    chart.xaxis.visible = False
    chart.line(source=_source("recorded", "x", "y"), color=GREY, alpha=0.55, line_join="bevel")
    chart.line(source=_source("filtered", "x", "y"), color=BLUE, line_join="bevel", name="filtered line")
    chart.scatter(source=_source("good peaks", "x", "y"), color=BLUE, line_color="white", size=9)
    chart.scatter(source=_source("rejected peaks", "x", "y"), color=VERMILION, marker="x", line_width=2, size=9)
    chart.add_layout(Span(dimension="height", line_color=INK, line_dash="dotted", name="cursor"))
    return chart


def _intervals(view: Range1d) -> figure:
    chart = _chart(view, "Interval (ms)", 140, "intervals")
    chart.xaxis.axis_label = "Time (s)"
    _draw_intervals(chart, "intervals", 5)
    return chart


def _draw_intervals(chart: figure, name: str, size: int) -> None:
    """Draw upright strokes with round ends: a dot for one interval, and a bar for many."""
    chart.y_range.update(start=0, end=1500)
    chart.yaxis.ticker.desired_num_ticks = 3
    for kind, colour in (("left out", f"{VERMILION}99"), ("counted", BLUE)):
        source = _source(f"{name} {kind}", "x", "low", "high")
        chart.segment("x", "low", "x", "high", source=source, color=colour, line_width=size, line_cap="round")


def _chart(times: Range1d, label: str, height: int, name: str) -> figure:
    chart = figure(
        x_range=times,
        y_range=Range1d(0, 1, name=f"{name} heights"),
        y_axis_label=label,
        height=height,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        min_border_left=LEFT_MARGIN,
        min_border_right=14,
        outline_line_color=FAINT,
    )
    chart.grid.grid_line_color = FAINT
    for axis in chart.axis:
        axis.formatter.power_limit_high = 9  # a sensor's counts, and a day's seconds, are written out
        axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None, major_tick_out=0)
        axis.update(axis_label_text_font=FONT, axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.update(major_label_text_font=FONT)
    return chart


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _listen(chart: figure, gestures: dict[str, list[str]]) -> None:
    for event, methods in gestures.items():
        chart.js_on_event(event, _call("".join(f"viewer.{method}(cb_obj);" for method in methods)))


def _call(code: str) -> CustomJS:
    return CustomJS(code=code, module=False)
