"""Frames, which are pandas DataFrames or mappings of names to columns, and their way to and from Arrow columns."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from ._arrow import Column, Values


def is_a(value: object, module: str, name: str) -> bool:
    """Is isinstance for a library that is loaded only if the caller uses it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_frame(value: object) -> bool:
    return isinstance(value, Mapping) or is_a(value, "pandas", "DataFrame")


def columns_of(frame: Any) -> list[Column]:
    """Includes the named levels of an index, where tensorQTL keeps its genes."""
    columns = [_column(str(name), values) for name, values in frame.items()]
    if not isinstance(frame, Mapping):
        for level, name in enumerate(frame.index.names):
            if name is not None and all(str(name) != column.name for column in columns):
                columns.append(_column(str(name), frame.index.get_level_values(level).to_series()))
    if len({len(column.present) for column in columns}) > 1:
        raise ValueError("the columns must all have one length")
    return columns


def _column(name: str, values: Any) -> Column:
    if isinstance(values, (str, bytes, Mapping, set, frozenset)) or getattr(values, "ndim", 1) != 1:
        raise TypeError(f"column {name!r} must be a flat sequence of values, not this {type(values).__name__}")
    if is_a(values, "pandas", "Series"):
        present = values.notna().to_numpy().tobytes()
        if code := _array_code(values.dtype):
            return Column(name, array(code, values.fillna(0).to_numpy(code).tobytes()), present)
        return _inferred(name, values.tolist(), present)
    if is_a(values, "numpy", "ndarray") and not is_a(values, "numpy.ma", "MaskedArray"):
        if code := _array_code(values.dtype):
            return Column(name, array(code, values.astype(code).tobytes()), (values == values).tobytes())
    cells = values.tolist() if hasattr(values, "tolist") else list(values)
    return _inferred(name, cells, bytes(not _is_missing(cell) for cell in cells))


def _array_code(dtype: Any) -> str | None:
    """Returns the type of array that holds all values of a dtype exactly, if any."""
    return {"f": "d", "i": "q"}.get(dtype.kind) if getattr(dtype, "itemsize", 16) <= 8 else None


def _is_missing(cell: object) -> bool:
    return cell is None or isinstance(cell, float) and cell != cell or type(cell).__name__ in ("NAType", "NaTType")


def _inferred(name: str, cells: list[Any], present: bytes) -> Column:
    """Sends as text what no array holds exactly, such as Decimal("1e-400"), which qscan then reads in full."""
    given = [cell if is_present else 0 for cell, is_present in zip(cells, present)]
    kinds = set(map(type, given))
    if bool not in kinds and all(issubclass(kind, Real) for kind in kinds):
        try:
            numbers = array("q" if all(issubclass(kind, Integral) for kind in kinds) else "d", given)
        except OverflowError:
            pass
        else:
            if numbers.tolist() == given:
                return Column(name, numbers, present)
    return Column(name, [str(cell) for cell in given], present)


def row_numbers(columns: list[Column]) -> Column:
    """Returns a further column, by which the rows of a result are known."""
    name = "_row"
    while any(column.name == name for column in columns):
        name += "_"
    rows = len(columns[0].present) if columns else 0
    return Column(name, array("d", range(rows)), b"\1" * rows)


def with_results(frame: Any, rows: Values | None, added: dict[str, Values]) -> Any:
    """Returns a copy of some rows of a frame, or of all, with further columns."""
    if isinstance(frame, Mapping):
        kept = {name: values if rows is None else _taken(values, rows) for name, values in frame.items()}
        return {**kept, **{name: list(values) for name, values in added.items()}}
    import numpy

    result = frame.copy() if rows is None else frame.take(numpy.array(rows, dtype="q")).copy()
    for name, values in added.items():
        result[name] = numpy.array(values, dtype=object if isinstance(values, list) else float)
    return result


def _taken(values: Any, rows: Values) -> list[Any]:
    cells = list(values)
    return [cells[int(row)] for row in rows]
