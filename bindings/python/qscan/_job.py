"""One run of qscan, with the temporary files that stand for frames."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import _arrow, _command, _frames


class Job:
    """Its options are the caller's, and then those by which it gets the results."""

    def __init__(self, command: str, options: dict[str, Any], folder: str) -> None:
        self.command, self.folder = command, folder
        self.options: dict[str, Any] = {"quiet": True, **options}
        for keyword, value in options.items():
            if _frames.is_frame(value):
                self.options[keyword] = self._stored(keyword, _frames.columns_of(value))

    def _stored(self, name: str, columns: list[_arrow.Column]) -> Path:
        path = Path(self.folder, name)
        with path.open("wb") as file:
            _arrow.write(file, columns)
        return path

    def _run(self, paths: list[Any]) -> None:
        words = [*self.command.split(), *_command.flags(self.options), "--", *map(os.fsdecode, paths)]
        _command.run(words, self.folder, shows_output=self.command != "summary")

    def want_summary(self) -> None:
        if self.options.get("summary") is None:
            self.options["summary"] = Path(self.folder, "summary.json")

    def summary(self) -> dict[str, Any]:
        text = Path(os.fsdecode(self.options["summary"])).read_text(encoding="utf-8")
        return dict(json.loads(text.replace(json.dumps(self.folder + os.sep, ensure_ascii=False)[1:-1], "")))

    def summarise(self, data: Any) -> dict[str, Any]:
        """Runs on a frame, a path or several paths, and returns the summary."""
        self.want_summary()
        self._run([self._stored("data", _frames.columns_of(data))] if _frames.is_frame(data) else paths_of(data))
        return self.summary()

    def add_columns(self, frame: Any) -> tuple[_arrow.Values | None, dict[str, _arrow.Values]]:
        """Runs on a frame. Returns the numbers of the rows that qscan kept, or None for all, and their results."""
        columns = _frames.columns_of(frame)
        numbers = _frames.row_numbers(columns)
        output = self.options["output"] = Path(self.folder, "result.arrows")
        self._run([self._stored("data", [*columns, numbers])])
        with output.open("rb") as file:
            added = _arrow.read(file, len(columns))
        rows = added.pop(numbers.name)
        return None if rows == numbers.values else rows, added


def paths_of(data: Any) -> list[Any]:
    kinds = (str, bytes, os.PathLike)
    paths = list(data) if isinstance(data, (list, tuple, Iterator)) else [data]
    if not all(isinstance(path, kinds) for path in paths):
        raise TypeError("data must be a pandas DataFrame, a dict of columns, a path or a list of paths; "
                        "for bare p-values use qvalue(), or {'p': values}")
    return paths


@contextmanager
def start(command: str, options: dict[str, Any]) -> Iterator[Job]:
    parent = options.get("tmp_dir")
    with tempfile.TemporaryDirectory(prefix="qscan-", dir=parent and os.fsdecode(parent)) as folder:
        yield Job(command, options, folder)


def table(command: str, data: Any, options: dict[str, Any]) -> Any:
    """Runs a command that writes a table."""
    has_destination = options.get("output") is not None or options.get("out_dir") is not None
    if not has_destination and not _frames.is_frame(data):
        paths_of(data)
        raise ValueError("a file does not pass through Python, so it needs output= or out_dir=")
    with start(command, options) as job:
        return job.summarise(data) if has_destination else _frames.with_results(data, *job.add_columns(data))
