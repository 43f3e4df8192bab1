"""Runs the binary, and turns what it says into warnings and exceptions."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from importlib import metadata
from pathlib import Path


class QscanError(RuntimeError):
    """qscan refused the data or the options, or could not read or write. The message is its own."""


class QscanWarning(UserWarning):
    """qscan gave a result, but doubts that it means what you expect."""


def binary() -> str:
    found = os.environ.get("QSCAN_PATH") or _own_binary() or shutil.which("qscan")
    if not found:
        raise QscanError("the qscan program was not found; put it on the PATH, or name it in QSCAN_PATH")
    return found


@lru_cache(maxsize=None)
def _own_binary() -> str | None:
    """Returns the one that came in this package's wheel, since its folder need not be on the PATH."""
    site = Path(__file__).parent.parent
    for distribution in metadata.distributions(name="qscan-fdr", path=[str(site)]):
        listed = [site / file for file in distribution.files or [] if file.name == "qscan"]
        for path in [site / "bin" / "qscan", *listed]:  # the first is that of pip's --target
            if path.is_file():
                return str(path)
    return None


def flags(options: Mapping[str, object]) -> list[str]:
    """Spells keywords as flags. The binary judges both their names and their values."""
    words = []
    for keyword, value in options.items():
        name = keyword.rstrip("_").replace("_", "-")
        values = value if isinstance(value, Iterable) and not isinstance(value, (str, bytes)) else [value]
        words += [f"--{name}={_word(one)}" for one in values if one is not None]
    return words


def _word(value: object) -> str:
    if isinstance(value, (bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def run(words: list[str], folder: str, shows_output: bool) -> None:
    """Runs qscan to its end. Its messages name the files in a folder without that folder."""
    output = None if shows_output else subprocess.DEVNULL
    try:
        process = subprocess.Popen([binary(), *words], stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE)
    except OSError as error:
        raise QscanError(f"the qscan program could not be started: {error}") from error
    with process:
        try:
            said = process.communicate()[1].decode(errors="replace")
        finally:
            process.terminate()  # if it is still running; it then removes its own files
            process.wait()
    _pass_on(said.replace(folder + os.sep, ""), process.returncode)


def _pass_on(said: str, status: int) -> None:
    """An error comes last. Under --strict it lists the warnings, which are then a part of it."""
    notes, _, error = ("\n" + said).partition("\nqscan: ") if status else (said, "", "")
    for line in filter(None, notes.split("\n")):
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), QscanWarning, stacklevel=_callers_level())
        else:
            print(line, file=sys.stderr)
    if status:
        raise QscanError(error.partition("\nSee 'qscan")[0].rstrip() or f"qscan ended with status {status}")


def _callers_level() -> int:
    """Returns the stacklevel at which a warning points to the user's own line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
