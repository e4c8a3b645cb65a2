"""Names, signatures, flags and columns that programs and stored files rely on.

public_api.txt may gain lines, and a signature may gain optional arguments at its end. Any other change is a break.
"""

import dataclasses
import inspect
import pickle
from functools import cached_property
from importlib import import_module
from pathlib import Path

import ppgfeat
from ppgfeat import cli, ml
from ppgfeat.simulation import Simulation

MODULES = [
    "",
    ".beats",
    ".datasets",
    ".io",
    ".ml",
    ".oximetry",
    ".plot",
    ".preprocess",
    ".pulse",
    ".report",
    ".spectra",
    ".stats",
]
PICKLED = [  # and the public classes
    *("defaults.squash", "recipes._LeaveOneOutIfFew", "regressor._ZeroEmptyColumns"),
    *("wrapping._NamedColumns", "wrapping._PerTarget", "wrapping._ZeroEmptyColumns"),
]


def arguments(function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + arguments(thing)
        return
    if dataclasses.is_dataclass(thing):
        yield f"{name}: {' '.join(field.name for field in dataclasses.fields(thing) if field.name[0] != '_')}"
    else:
        yield name + ("" if issubclass(thing, Warning) else arguments(thing))
    for member, value in inspect.getmembers(thing):
        function = getattr(value, "fget", None) or getattr(value, "func", value)
        if member[0] != "_" and (getattr(function, "__module__", None) or "").startswith("ppgfeat"):
            yield f"{name}.{member}" + ("" if isinstance(value, property | cached_property) else arguments(value))


def surface():
    for module in (import_module("ppgfeat" + name) for name in MODULES):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    yield from describe("Simulation", Simulation)
    for name, command in cli.main.commands.items():
        yield f"command {name}: {' '.join(flag for parameter in command.params for flag in parameter.opts)}"
    yield from (f"pickled {c.__module__}.{c.__name__}" for c in vars(ml).values() if inspect.isclass(c))
    for name, paper in ml.recipes.PAPERS.items():
        yield f"recipe {name}: {' '.join(paper.features)}; {' '.join(paper.models)}"
    ppg = ppgfeat.simulate(5).ppg
    yield f"find_points: {' '.join(ppgfeat.find_points(ppg, 125))}"
    yield f"beat_features: {' '.join(ppgfeat.beat_features(ppg, 125, []))}"
    yield f"window_features: {' '.join(ppgfeat.window_features(ppg, 125, []))}"
    for row in ppgfeat.catalog().query("group != 'median_spectrum'").itertuples():
        yield f"column {row.group} {row.name} {row.unit}"


def test_the_public_surface_is_the_pinned_one():
    assert sorted(surface()) == sorted(Path(__file__).with_name("public_api.txt").read_text().splitlines())


def test_the_median_spectrum_is_named_by_frequency():
    names = ppgfeat.catalog().query("group == 'median_spectrum'").name.tolist()
    assert names == [f"median_spectrum_{4 * k // 100}_{4 * k % 100:02}" for k in range(1, 701)]


def test_what_pickles_name_stays_where_it_is():
    for module, _, name in (path.rpartition(".") for path in PICKLED):
        assert callable(getattr(import_module(f"ppgfeat.ml.{module}"), name))


def test_the_companions_are_found_by_the_path_that_released_pickles_name():
    for name in ("RPeaks", "ArterialPulses"):
        assert pickle.loads(f"cppgfeat.beats.companions\n{name}\n.".encode()) is getattr(ppgfeat.beats, name)
