"""Tests of the installed package. test/bindings/run installs it and runs them."""

import math
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import unittest
import warnings
from decimal import Decimal
from pathlib import Path

import numpy
import pandas
from pandas.testing import assert_frame_equal

import qscan

AWKWARD = ["a\tb", 'say "hi"', "two\nlines", "cr\r", "back\\", "#hash", "NA", "Ünï 基因", "nul\0", "=1+1", "007"]


def uniform(count, seed=1):
    draw = random.Random(seed).random
    return [draw() ** (8 if i % 5 == 0 else 1) for i in range(count)]


def naive_bh(p):
    listed = sorted((x, i) for i, x in enumerate(p) if x is not None)
    adjusted, least = [math.nan] * len(p), 1.0
    for rank, (x, i) in reversed(list(enumerate(listed, 1))):
        adjusted[i] = least = min(least, len(listed) / rank * x)
    return adjusted


def bh_of_seed(seed):
    return qscan.adjust({"p": uniform(500, seed)}, method="bh")["p_bh"]


class Case(unittest.TestCase):
    """Makes any unexpected warning a failure, and so any file that is left behind."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.scratch = self.enterContext(tempfile.TemporaryDirectory())
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error")
        self.addCleanup(setattr, tempfile, "tempdir", tempfile.tempdir)
        tempfile.tempdir = self.scratch

    def tearDown(self):
        self.assertEqual(os.listdir(self.scratch), [])

    def assert_same(self, got, want):
        numpy.testing.assert_array_equal(numpy.array(got, dtype=float), numpy.array(want, dtype=float))


class Frames(Case):
    def test_values_are_exact_over_several_batches(self):
        p = uniform(150_000)
        p[::1000] = [None] * 150
        for column in p, numpy.array(p, dtype=float), pandas.Series(p, dtype="Float64"), pandas.Series(p, dtype=object):
            self.assert_same(qscan.adjust({"p": column}, method="bh")["p_bh"], naive_bh(p))

    def test_a_frame_keeps_its_index_order_and_types(self):
        count = len(AWKWARD)
        frame = pandas.DataFrame({
            "näme\t\"x\"\n": AWKWARD, "p": numpy.array(uniform(count), dtype="float32"), 7: range(count),
            "factor": pandas.Categorical(["b", None, "a"] * 4, ["b", "a"], ordered=True)[:count],
            "count": pandas.array([None, *range(count - 1)], "Int64"), "huge": [2**70] * count,
            "flag": pandas.array([True, None] * 6, "boolean")[:count], "_row": [[1, 2]] * count,
            "day": pandas.date_range("2020", periods=count, tz="UTC"), "unsigned": numpy.full(count, 2**64 - 1, "u8"),
        }).set_axis(pandas.Index([3, 3, *range(count - 2)], name="label"))
        frame.insert(0, "twice", 1)
        frame.insert(0, "twice", 2, allow_duplicates=True)
        before = frame.copy()
        want = frame.assign(p_bh=naive_bh(frame["p"].tolist()))
        assert_frame_equal(qscan.adjust(frame, method="bh"), want, check_exact=True)
        kept = qscan.adjust(frame, method="bh", significant=True)
        assert_frame_equal(kept, want[want["p_bh"] <= 0.05], check_exact=True)
        self.assertTrue(0 < len(kept) < count)
        assert_frame_equal(frame, before)

    def test_any_text_is_a_group_of_its_own(self):
        table = {"gène": [*AWKWARD, None] * 2, "p": [0.01] * 12 + [0.3] * 12}
        self.assertEqual(qscan.adjust(table, method="bonferroni", by="gène")["p_bonferroni"], [0.02] * 12 + [0.6] * 12)
        names = {family["group"]["gène"] for family in qscan.summary(table, by="gène", pi0=1)["families"]}
        self.assertLessEqual({text.strip() for text in AWKWARD}, names)

    def test_numbers_beyond_a_float_keep_their_value(self):
        table = {"id": [2**60, 2**60 + 1], "p": [Decimal("1e-400"), Decimal("0.1")]}
        result = qscan.adjust(table, method="bonferroni", by="id", neglog10=True)
        numpy.testing.assert_allclose(result["neglog10_p_bonferroni"], [400, 1], rtol=1e-12)
        with self.assertWarnsRegex(qscan.QscanWarning, "neglog10"):
            qscan.adjust(table, method="bh")

    def test_no_row_may_be_kept(self):
        result = qscan.adjust(pandas.DataFrame({"p": [0.5, 0.9]}), method="bh", significant=True)
        self.assertEqual((list(result), len(result)), (["p", "p_bh"], 0))

    def test_loci_get_a_column_of_text(self):
        genes = self.folder / "genes.bed"
        genes.write_text("1\t900\t1100\t007\n3\t1\t2\tOTHER\n")
        gwas = pandas.DataFrame({"chr": [2, 1, 1], "pos": [5, 1000, 2000], "p": [1e-9, 1e-12, 1e-8]}, index=[*"abc"])
        warnings.simplefilter("ignore")
        leads = qscan.loci(gwas, nearest=genes)
        self.assertEqual(leads["nearest_gene"].to_dict(), {"a": None, "b": "007"})
        self.assertEqual(leads["locus_end"].to_dict(), {"a": 5, "b": 2000})

    def test_genes_and_pairs_pass_as_frames(self):
        names = pandas.Index([f"G{i}" for i in range(400)], name="phenotype_id")
        p = uniform(400)
        permuted = pandas.DataFrame({"pval_nominal": p, "pval_beta": p, "beta_shape1": 1, "beta_shape2": 1.0}, names)
        genes = qscan.qtl_genes(permuted, pi0=1)
        self.assert_same(genes["qval"], naive_bh(p))
        pairs = pandas.DataFrame({"phenotype_id": names.repeat(2), "pval_nominal": [1e-30, 0.9] * 400})
        found = qscan.qtl_pairs(pairs, genes)
        self.assertEqual(list(found.index), [2 * i for i, q in enumerate(naive_bh(p)) if q <= 0.05])

    def test_qvalue_gives_what_it_was_given(self):
        p = uniform(2000)
        pi0 = sum(x >= 0.6 for x in p) / 2000 / 0.4
        want = numpy.array(naive_bh(p)) * pi0
        for given in p, iter(p), numpy.array(p).reshape(50, 40).T, pandas.Series(p, range(2000, 0, -1)):
            result = qscan.qvalue(given, pi0="lambda", lambda_=0.6)
            self.assertAlmostEqual(result.pi0 / pi0, 1, places=14)
            numpy.testing.assert_allclose(numpy.array(result.qvalues).T.ravel(), want, rtol=1e-14)
        self.assertTrue(result.qvalues.index.equals(given.index))
        masked = numpy.ma.array([0.1, 0.2], mask=[False, True])
        self.assert_same(qscan.qvalue(masked, pi0=1).qvalues, [0.1, None])

    def test_what_would_lose_rows_is_refused(self):
        self.assertRaises(ValueError, qscan.qvalue, uniform(100), pi0=1, significant=True)
        self.assertRaises(ValueError, qscan.adjust, {"gene": ["A"], "p": [0.1, 0.2]})
        self.assertRaises(ValueError, qscan.adjust, "table.tsv")
        self.assertRaises(TypeError, qscan.adjust, [0.1, 0.2])
        self.assertRaises(TypeError, qscan.qvalue, {"A": 0.1})


class Runs(Case):
    def test_paths_are_not_read_by_a_shell_or_as_flags(self):
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.folder)
        inputs = [Path("-a $(b); 'c' é.tsv"), Path("*,.tsv")]
        for path in inputs:
            path.write_text("p\n0.1\n")
        summary = qscan.adjust(inputs, method=["bonferroni", "bh"], output="-o `x`.tsv", alpha=None, threads=2.0)
        self.assertEqual((summary["inputs"], summary["families"][0]["tests"]), (list(map(str, inputs)), 2))
        self.assertEqual(Path("-o `x`.tsv").read_text(), "p\tp_bonferroni\tp_bh\n" + "0.1\t0.2\t0.1\n" * 2)

    def test_a_frame_is_written_without_a_further_column(self):
        output, figures = self.folder / "out.csv", self.folder / "summary.json"
        summary = qscan.adjust({"n": [1], "p": [0.1]}, method="bh", output=output, summary=figures)
        self.assertEqual((output.read_text(), summary["inputs"]), ("n,p,p_bh\n1,0.1,0.1\n", ["data"]))
        self.assertTrue(figures.exists())

    def test_errors_have_the_programs_message(self):
        path = self.folder / "bad.tsv"
        path.write_text("p\n0.1\n7\n")
        said = subprocess.run([Path(sys.executable).with_name("qscan"), "summary", path], capture_output=True)
        with self.assertRaises(qscan.QscanError) as raised:
            qscan.summary(path)
        self.assertEqual(f"qscan: {raised.exception}\n", said.stderr.decode())
        self.assertRaisesRegex(qscan.QscanError, "^data:row 2", qscan.adjust, {"p": [0.1, 7]})
        self.assertRaisesRegex(qscan.QscanError, "^unknown flag: --no-such$", qscan.adjust, {"p": [1]}, no_such=False)

    def test_warnings_point_to_the_caller(self):
        with self.assertWarnsRegex(qscan.QscanWarning, "^--tolerate has no effect") as caught:
            qscan.adjust({"p": [0.1]}, method="bh", tolerate=2)
        self.assertEqual(caught.filename, __file__)
        with self.assertRaisesRegex(qscan.QscanError, "--tolerate has no effect"):
            qscan.adjust({"p": [0.1]}, method="bh", tolerate=2, strict=True)

    def test_processes_work_side_by_side(self):
        bh_of_seed(0)
        for start in "fork", "spawn":
            with multiprocessing.get_context(start).Pool(2) as pool:
                self.assertEqual(pool.map(bh_of_seed, range(4)), [naive_bh(uniform(500, seed)) for seed in range(4)])

    def test_an_interrupt_stops_the_child(self):
        fifo = self.folder / "fifo"
        os.mkfifo(fifo)
        code = ("import qscan, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
                "qscan.replicate_hits(sys.argv[1], {'gene': ['A']}, output=sys.argv[1] + '.tsv')")
        environment = {**os.environ, "TMPDIR": self.scratch}
        with subprocess.Popen([sys.executable, "-c", code, fifo], env=environment, stderr=subprocess.PIPE) as python:
            with fifo.open("wb", buffering=0) as rows:  # which waits for qscan
                time.sleep(0.2)
                self.assertNotEqual(os.listdir(self.scratch), [])
                python.send_signal(signal.SIGINT)
                self.assertIn(b"KeyboardInterrupt", python.communicate()[1])
                self.assertRaises(BrokenPipeError, rows.write, b"gene\tp\n")
        self.assertEqual(os.listdir(self.folder), ["fifo"])

    def test_it_needs_only_the_standard_library(self):
        code = "import qscan, sys; qscan.qvalue([0.1], pi0=1); print({'numpy', 'pandas'} & set(sys.modules))"
        self.assertEqual(subprocess.check_output([sys.executable, "-c", code], env={"PATH": ""}), b"set()\n")
