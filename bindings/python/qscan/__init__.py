"""Corrects p-values for multiple testing, by running the qscan program.

Each function is one of its commands, and takes as `data`

- a frame, which is a pandas DataFrame or a dict of columns. It returns a copy with the new columns. The named levels
  of an index count as columns.
- or a path, or a list of paths, with `output=` or `out_dir=`. Files never pass through Python, and it returns the
  summary as a dict. A frame can be written in the same way.

Keywords are the flags that `qscan COMMAND --help` lists, with `_` for `-`, and `lambda_` for `--lambda`. A list repeats
a flag, None leaves it out, and a frame may stand for a file. qscan's warnings are QscanWarning, and its errors
QscanError.

>>> adjust({"gene": ["TP53", "MYC", "ACTB"], "p": [0.01, 0.02, 0.6]}, method="bh")["p_bh"]
[0.03, 0.03, 0.6]
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Union

from . import _frames, _job
from ._command import QscanError, QscanWarning

if TYPE_CHECKING:
    import pandas

    _Path = Union[str, os.PathLike[str]]
    _Table = Union[pandas.DataFrame, Mapping[str, Iterable[Any]], _Path]
    _Data = Union[_Table, Iterable[_Path]]

__all__ = [
    "QValues", "QscanError", "QscanWarning",
    "adjust", "loci", "qtl_genes", "qtl_pairs", "qvalue", "replicate_hits", "summary",
]


def adjust(data: _Data, **options: object) -> Any:
    """Adds adjusted p-values: p_bh and q_storey, unless `method` names others.

    >>> tests = {"gene": ["A", "A", "B"], "p": [0.01, 0.04, 0.04]}
    >>> adjust(tests, method="bonferroni", by="gene")["p_bonferroni"]
    [0.02, 0.08, 0.04]
    """
    return _job.table("adjust", data, options)


def loci(data: _Data, **options: object) -> Any:
    """Keeps the lead variant of each GWAS locus, and adds the locus's extent.

    >>> gwas = {"chr": [1, 1, 2], "pos": [1000, 2000, 500], "p": [1e-9, 1e-12, 0.3]}
    >>> leads = loci(gwas, window="250k")
    >>> leads["pos"], leads["locus_variants"]
    ([2000], [2.0])
    """
    return _job.table("loci", data, options)


def qtl_genes(data: _Data, **options: object) -> Any:
    """Adds qval and pval_nominal_threshold to the permutation pass of tensorQTL, FastQTL or QTLtools."""
    return _job.table("qtl genes", data, options)


def qtl_pairs(data: _Data, genes: _Table, **options: object) -> Any:
    """Keeps the significant pairs of a nominal pass. `genes` is what qtl_genes gave."""
    return _job.table("qtl pairs", data, {"genes": genes, **options})


def replicate_hits(data: _Data, hits: _Table, **options: object) -> Any:
    """Keeps the rows that are another study's `hits`, with their p-values adjusted among themselves.

    >>> second = {"gene": ["A", "B", "C"], "p": [0.01, 0.5, 0.2]}
    >>> replicate_hits(second, hits={"gene": ["C", "A"]}, method="bonferroni", pi0=1)["p_bonferroni"]
    [0.02, 0.4]
    """
    return _job.table("replicate", data, {"hits": hits, **options})


def summary(data: _Data, **options: object) -> dict[str, Any]:
    """Returns each family's tests, pi0 and discoveries, as adjust would find them, and writes no table.

    >>> family = summary({"p": [0.01, 0.02, 0.6]}, method="bh")["families"][0]
    >>> family["tests"], family["methods"]["bh"]["discoveries"]
    (3, 2)
    """
    with _job.start("summary", options) as job:
        return job.summarise(data)


class QValues(NamedTuple):
    """Storey's q-values, which are NaN where p is missing, and the estimated share of true nulls."""

    qvalues: Any
    pi0: float


def qvalue(p: Iterable[Any], **options: object) -> QValues:
    """Returns the q-values of one family of p-values, as R's qvalue package does.

    They are a list, or an array or Series like `p` if that is one.

    >>> qvalue([0.01, None, 0.02, 0.6], pi0=0.5)
    QValues(qvalues=[0.015, nan, 0.015, 0.3], pi0=0.5)
    """
    if "method" in options or "output" in options:
        raise TypeError("qvalue() takes no method or output; use adjust()")
    given: Any = p
    is_array = _frames.is_a(p, "numpy", "ndarray")
    with _job.start("adjust", {"method": "storey", **options}) as job:
        job.want_summary()
        rows, added = job.add_columns({"p": given.flatten() if is_array else p})
        families = job.summary()["families"]
    if rows is not None or len(families) != 1:
        raise ValueError("qvalue() gives a value for each test of one family; to select or group them, use adjust()")
    values: Any = added.popitem()[1]
    if is_array:
        import numpy

        values = numpy.array(values).reshape(given.shape)
    elif _frames.is_a(p, "pandas", "Series"):
        values = type(given)(values, index=given.index, dtype=float)
    else:
        values = list(values)
    return QValues(values, float(families[0]["pi0"]))
