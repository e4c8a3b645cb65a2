"""JSON and JSON Lines: records, or arrays under names."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ppgfeat.io.arrays import NO_ARRAY, from_arrays
from ppgfeat.io.file import File, Format
from ppgfeat.io.names import OPTICAL, Role, role_of
from ppgfeat.io.source import Source, check_size
from ppgfeat.io.text.cells import is_number
from ppgfeat.io.text.decoding import to_utf8

FEWEST_SAMPLES = 10  # a shorter list of numbers is a setting
NEITHER = "it is JSON, but holds neither records of numbers nor arrays of numbers under a name"
_COMMENT = re.compile(r"^[ \t]*(//|#).*", re.MULTILINE)
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]]|\[\s*(-?[\d.eE+-]+|null|NaN)\s*(,|\]\s*(\[|$)))')


def _recognises(file: File) -> bool:
    """Know it by its opening, unless that is only a line of settings above a table."""
    first = [line.strip() for line in file.lines[:20] if not _COMMENT.match(line)][:5]
    if not _OPENING.match("\n".join(first)):
        return False
    settings = first[0].endswith("}") and len(first) > 1
    return not settings or any(line.startswith("{") for line in first[1:])


def _names_samples(file: File) -> bool:
    """Tell a recording from a sidecar, which may name a PPG but gives no numbers for it."""
    text = "\n".join(file.lines)
    keys = re.findall(r'"([^"]{1,60})"\s*:\s*(?:\[\s*\[?\s*-?\d|-?\d|\{\s*"(?:\d|data|values|samples))', text)
    return (
        _recognises(file) and len(re.findall(r"\d+", text)) > 100 and any(role_of(key) in OPTICAL for key in set(keys))
    )


def _read(file: File) -> Source:
    document, notes = _parsed(_COMMENT.sub("", to_utf8(file.content).decode(errors="replace")))
    if isinstance(document, list) and len(document) == 1:
        document = document[0]
    variables = _variables(document)
    if not isinstance(variables, Mapping):
        raise ValueError(NEITHER)
    try:
        source = from_arrays(variables, file)
    except ValueError as error:
        raise (ValueError(NEITHER) if str(error) == NO_ARRAY else error) from None
    return replace(source, notes=[*notes, *source.notes])


def _parsed(text: str) -> tuple[Any, list[str]]:
    """Parse one document, or one to a line, of which the last may have been cut short."""
    try:
        return json.loads(text), []
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise ValueError(f"it is damaged JSON ({error})") from None
    lines, records = text.rstrip().split("\n"), []
    for number, line in enumerate(lines, 1):
        try:
            records += [json.loads(line.rstrip(", \r"))] if line.strip() else []
        except json.JSONDecodeError as error:
            if number < len(lines):
                raise ValueError(f"it is damaged JSON Lines ({error.msg}, in line {number})") from None
            return records, ["its last line is cut short, and is left out"]
    return records, []


def _variables(value: Any) -> Any:
    """Turn lists into arrays, and lists of records into a mapping of arrays."""
    if isinstance(value, dict):
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):  # as pandas splits a table
            rest = {key: inner for key, inner in value.items() if key not in ("columns", "data", "index")}
            records = [
                dict(zip(map(str, value["columns"]), row, strict=False))
                for row in value["data"]
                if isinstance(row, list)
            ]
            return _variables(rest) | _columns(records)
        if _is_keyed_list(value):
            return _variables(list(value.values()))
        return {key: _variables(inner) for key, inner in value.items()}
    if isinstance(value, list):
        if not (value and all(isinstance(record, dict) for record in value)):
            return _array(value)
        return _by_name(value) or _columns(value)
    number = re.fullmatch(r"(\d+(\.\d+)?)( ?Hz)?", value) if isinstance(value, str) else None
    return float(number[1]) if number else value


def _is_keyed_list(value: dict[str, Any]) -> bool:
    """Tell whether keys only stand for rows: pandas's index, or the ids under which Firebase keeps records."""
    return len(value) >= FEWEST_SAMPLES and all(key.isdigit() or key.startswith("-") for key in value)


def _by_name(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Turn a list of channels, each with its name and its samples, into a mapping; empty for any other records."""
    names = [record.get("name", record.get("label")) for record in records]
    sampled = (any(isinstance(field, list) for field in record.values()) for record in records)
    if not (all(isinstance(name, str) for name in names) and len(set(names)) == len(names) and all(sampled)):
        return {}
    return _variables(dict(zip(names, records, strict=True)))


def _columns(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Gather each field of some records. One that stands in a single record is a setting."""
    check_size(len(records) * len({name for record in records for name in record}))
    frame = pd.json_normalize(records)
    lone = frame.columns[frame.count() == 1]
    columns = {str(name): _variables(frame[name].dropna().iloc[0]) for name in lone}
    only_settings = frame[lone].notna().any(axis=1) & frame.drop(columns=lone).isna().all(axis=1)
    for name, cells in frame.loc[~only_settings].drop(columns=lone).items():
        filled = cells.dropna()
        if len(filled) and isinstance(filled.iloc[0], list) and role_of(str(name)) is not Role.ACC:
            if role_of(str(name)) in OPTICAL:
                raise ValueError(
                    f"it is JSON whose records each hold a list under {name!r}, which could be channels or "
                    "successive samples; save it with one number to a field"
                )
            continue
        columns[str(name)] = _array(cells.tolist())
    return columns


def _array(values: list[Any]) -> np.ndarray | None:
    """Return a list as numbers, a matrix or text; None if it is none of them."""
    if len(values) < FEWEST_SAMPLES:
        values = (
            values if values and all(isinstance(row, list) and len(row) >= FEWEST_SAMPLES for row in values) else []
        )
    kinds = {type(value) for value in values} - {type(None)}
    if list in kinds:
        widths = {len(row) for row in values if isinstance(row, list)}
        blank = [None] * max(widths)
        cells = [cell for row in values for cell in (row if isinstance(row, list) else blank)]
        flat = _array(cells) if len(widths) == 1 and not any(isinstance(cell, list) for cell in cells) else None
        return None if flat is None else flat.reshape(len(values), -1)
    if not kinds or not kinds <= {int, float, str}:
        return None
    texts = [value for value in values if isinstance(value, str) and value]
    if 2 * sum(map(is_number, texts[:100])) < len(texts[:100]):
        return np.array([value if isinstance(value, str) else "" for value in values])
    return np.asarray(pd.to_numeric(pd.Series(values, dtype=object), errors="coerce"))


JSON = Format(
    "JSON",
    _recognises,
    _read,
    (".json", ".jsonl", ".ndjson"),
    "Also JSON Lines. Records, or arrays under names, at any depth",
    text=True,
    real_sample=False,
    listed_if=lambda file: file.suffix != ".json" or _names_samples(file),
)
