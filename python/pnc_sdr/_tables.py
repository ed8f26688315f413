"""Reads a trace's tables, also after a spreadsheet or an editor has saved them again."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Columns: TypeAlias = dict[str, NDArray[Any]]

FLAGS = {"collided", "aligned", "harq", "precoded", "decoded"}
FLAG_VALUES = {"": False, "0": False, "0.0": False, "false": False, "1": True, "1.0": True, "true": True}
# The columns with these endings are measurements, and those with these beginnings hold whole numbers.
UNITS = ("_s", "_db", "_hz", "_deg")
COUNTS = re.compile(
    "(round|frame|antenna|cells)$|(packets|increments|bytes|timing|downlink|destination|first|true_bits)_"
)
MISSING = {"", "nan", "na", "#n/a"}
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def read_text(path: Path) -> str:
    """A text file in UTF-8 or UTF-16, with or without a byte-order mark."""
    try:
        data = path.read_bytes()
    except OSError as cause:
        raise ValueError(f"cannot read {path}: {cause.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2), "utf-8-sig")
    return data.decode(encoding, errors="replace")


def read_table(path: Path, needed: Sequence[str], *, may_be_cut: bool) -> Columns:
    """An array for each column. If the file `may_be_cut`, a last line without its end is left out."""
    text = read_text(path).lstrip().removesuffix("\x1a")
    if may_be_cut:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
    text = re.sub(r"\Asep=.\s+", "", text)
    heading = re.split("[\r\n]", text, maxsplit=1)[0]
    delimiter = max(",;\t", key=heading.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as cause:
        raise ValueError(f"{path}:{reader.line_num}: {cause}") from None
    names = [name.strip().lower() for name in rows[0][1]] if rows else []
    for name in needed:
        if names.count(name) != 1:
            raise ValueError(f"{path}: its first line must name the column {name}, once")
    for line, row in rows[1:]:
        if len(row) != len(names):
            raise ValueError(f"{path}:{line}: there are {len(row)} cells, but {len(names)} columns")
    return {
        name: _column(path, name, [(line, row[index].strip()) for line, row in rows[1:]])
        for index, name in enumerate(names)
        if name
    }


def _column(path: Path, name: str, cells: list[tuple[int, str]]) -> NDArray[Any]:
    # The names of users and MCSs are text, and so is a column that someone has added.
    if not (name in FLAGS or name.endswith(UNITS) or COUNTS.match(name)):
        return np.array([cell for _, cell in cells], dtype=str)
    try:
        if name in FLAGS:
            return np.array([FLAG_VALUES[cell.lower()] for _, cell in cells], dtype=bool)
        values = np.array([_number(cell, name.endswith(UNITS)) for _, cell in cells], dtype=np.float64)
    except KeyError as cause:
        line, cell = next((line, cell) for line, cell in cells if cell.lower() == cause.args[0])
        wanted = "0 or 1" if name in FLAGS else "a number" if name.endswith(UNITS) else "a whole number"
        raise ValueError(f"{path}:{line}: {name} is {cell!r}, but must be {wanted}") from None
    return values if name.endswith(UNITS) or np.isnan(values).any() else values.astype(np.int64)


def _number(cell: str, is_measurement: bool) -> float:
    """Raises KeyError with the cell if it is no such number. An unknown value is NaN."""
    if cell.lower() in MISSING:
        return float("nan")
    # A comma is a decimal one in a measurement, but may group the thousands of a count.
    plain = cell.replace(",", ".") if is_measurement else re.sub(r"[.,]0{1,2}$", "", cell)
    if not (NUMBER.fullmatch(plain) if is_measurement else re.fullmatch(r"-?[0-9]{1,15}", plain)):
        raise KeyError(cell.lower())
    return float(plain)
