package workload

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
)

// Shape names a table layout.
type Shape string

// The shapes. Except in Signal, z has variance 1.1 and 1% of the rows are signals.
const (
	GWAS   Shape = "gwas"    // GWAS-SSF: 10 columns with 6 digits, sorted by chromosome and position; p_value
	PLINK  Shape = "plink"   // PLINK 1.9 .assoc: padded with spaces, 4 digits; P
	BOLT   Shape = "bolt"    // BOLT-LMM: two-digit p-values, so ties dominate; P_BOLT_LMM
	Signal Shape = "signal"  // as GWAS, but each row is significant and has a BH value of its own; p_value
	RNASeq Shape = "rnaseq"  // DESeq2 through write.csv, without padj: 15 digits, NA for unexpressed genes; pvalue
	Bare   Shape = "bare"    // the p-values of GWAS alone; p
	VCF    Shape = "gwasvcf" // the rows of GWAS as GWAS-VCF with one trait; LP
	QTL    Shape = "qtl"     // tensorQTL's nominal pass through pandas: p, slope and its error in full; pval_nominal
	Named  Shape = "named"   // a name, and the p-values of GWAS in full; p
)

type layout struct {
	columns   string
	separator string                          // goes before an added column
	appendRow func(dst []byte, r *row) []byte // without the line ending
}

const (
	ssfColumns = "chromosome\tbase_pair_location\teffect_allele\tother_allele\tbeta\tstandard_error\t" +
		"effect_allele_frequency\tp_value\trsid\tn"
	plinkColumns = " CHR          SNP         BP   A1      F_A      F_U   A2        CHISQ            P           OR" +
		"           SE          L95          U95 "
	boltColumns = "SNP\tCHR\tBP\tGENPOS\tALLELE1\tALLELE0\tA1FREQ\tF_MISS\tBETA\tSE\tP_BOLT_LMM_INF\tP_BOLT_LMM"
	qtlColumns  = "phenotype_id\tvariant_id\tstart_distance\taf\tma_count\tpval_nominal\tslope\tslope_se"
	vcfHeader   = `##fileformat=VCFv4.2
##FORMAT=<ID=ES,Number=A,Type=Float,Description="Effect size">
##FORMAT=<ID=SE,Number=A,Type=Float,Description="Its standard error">
##FORMAT=<ID=LP,Number=A,Type=Float,Description="-log10 p">
##FORMAT=<ID=AF,Number=A,Type=Float,Description="Frequency of the allele">
##FORMAT=<ID=SS,Number=A,Type=Float,Description="Sample size">
` + "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ttrait"
	geneID = "ENSG%011d" // Ensembl's form
)

var layouts = map[Shape]layout{
	GWAS:   {ssfColumns, "\t", appendGWAS},
	PLINK:  {plinkColumns, "", appendPLINK},
	BOLT:   {boltColumns, "\t", appendBOLT},
	Signal: {ssfColumns, "\t", appendSignal},
	RNASeq: {`"","baseMean","log2FoldChange","lfcSE","stat","pvalue"`, ",", appendRNASeq},
	VCF:    {vcfHeader, "\t", appendVCF},
	Bare:   {"p", "\t", appendBare},
	QTL:    {qtlColumns, "\t", appendQTL},
	Named:  {"name\tp", "\t", appendNamed},
}

// ShapeNames lists the shapes.
func ShapeNames() (names []string) {
	for _, shape := range slices.Sorted(maps.Keys(layouts)) {
		names = append(names, string(shape))
	}
	return names
}

func (s Spec) shape() Shape { return cmp.Or(s.Shape, GWAS) }

func appendBare(dst []byte, r *row) []byte {
	_, p := r.test()
	return strconv.AppendFloat(dst, p, 'g', 6, 64)
}

func appendNamed(dst []byte, r *row) []byte {
	_, p := r.test()
	return fmt.Appendf(dst, "rs%d\t%v", 1+r.filler.Int64N(1_500_000_000), p)
}

func appendQTL(dst []byte, r *row) []byte {
	const pairsPerGene, samples = 5000, 800
	z, p := r.test()
	v := r.variant()
	standardError := 1 / math.Sqrt(2*v.frequency*(1-v.frequency)*samples)
	dst = fmt.Appendf(dst, geneID+"\t", 1+r.index/pairsPerGene)
	dst = fmt.Appendf(dst, "chr%d_%d_%c_%c_b38\t", v.chromosome, v.position, v.other, v.effect)
	distance := 400 * (r.index%pairsPerGene - pairsPerGene/2)
	dst = fmt.Appendf(dst, "%d\t%.6g\t%.0f\t", distance, v.frequency, 2*samples*min(v.frequency, 1-v.frequency))
	return fmt.Appendf(dst, "%v\t%v\t%v", p, z*standardError, standardError)
}

func appendGWAS(dst []byte, r *row) []byte {
	z, p := r.test()
	return appendSSF(dst, r.variant(), z, p, 6)
}

// appendSignal prints 15 digits, since 6 would tie neighbouring ranks in a large table.
func appendSignal(dst []byte, r *row) []byte {
	z, p := r.signalTest()
	return appendSSF(dst, r.variant(), z, p, 15)
}

func appendSSF(dst []byte, v variant, z, p float64, pDigits int) []byte {
	dst = fmt.Appendf(dst, "%d\t%d\t%c\t%c\t", v.chromosome, v.position, v.effect, v.other)
	dst = fmt.Appendf(dst, "%.6g\t%.6g\t%.6g\t", z*v.standardError, v.standardError, v.frequency)
	return fmt.Appendf(dst, "%.*g\trs%d\t%d", pDigits, p, v.rsid, v.samples)
}

func appendVCF(dst []byte, r *row) []byte {
	z, p := r.test()
	v := r.variant()
	dst = fmt.Appendf(dst, "%d\t%d\trs%d\t%c\t%c\t.\tPASS\t", v.chromosome, v.position, v.rsid, v.other, v.effect)
	dst = fmt.Appendf(dst, ".\tES:SE:LP:AF:SS\t%.6g:%.6g:", z*v.standardError, v.standardError)
	return fmt.Appendf(dst, "%.6g:%.6g:%d", math.Abs(math.Log10(p)), v.frequency, v.samples)
}

func appendBOLT(dst []byte, r *row) []byte {
	z, p := r.test()
	v := r.variant()
	missing := float64(120_000-v.samples) / 120_000
	morgans := float64(v.position) * 1.2e-8
	infinitesimalP := math.Erfc(math.Abs(z+0.02*r.filler.NormFloat64()) / math.Sqrt2)
	dst = fmt.Appendf(dst, "rs%d\t%d\t%d\t%.6g\t%c\t%c\t", v.rsid, v.chromosome, v.position, morgans, v.effect, v.other)
	dst = fmt.Appendf(dst, "%.6g\t%.6g\t%.6g\t%.6g\t", v.frequency, missing, z*v.standardError, v.standardError)
	return fmt.Appendf(dst, "%.1E\t%.1E", infinitesimalP, p)
}

func appendPLINK(dst []byte, r *row) []byte {
	z, p := r.test()
	v := r.variant()
	logOdds, margin := z*v.standardError, 1.96*v.standardError
	caseOdds := math.Exp(logOdds) * v.frequency / (1 - v.frequency)
	dst = fmt.Appendf(dst, "%4d %12s %10d ", v.chromosome, fmt.Sprint("rs", v.rsid), v.position)
	dst = fmt.Appendf(dst, "%4c %8.4g %8.4g %4c ", v.effect, caseOdds/(1+caseOdds), v.frequency, v.other)
	dst = fmt.Appendf(dst, "%12.4g %12.4g %12.4g %12.4g ", z*z, p, math.Exp(logOdds), v.standardError)
	return fmt.Appendf(dst, "%12.4g %12.4g ", math.Exp(logOdds-margin), math.Exp(logOdds+margin))
}

func appendRNASeq(dst []byte, r *row) []byte {
	z, p := r.test()
	dst = fmt.Appendf(dst, `"`+geneID+`"`, r.index+1)
	if r.filler.IntN(10) == 0 {
		return append(dst, ",0,NA,NA,NA,NA"...)
	}
	mean := math.Exp(5 + 2.2*r.filler.NormFloat64())
	standardError := math.Sqrt(0.02 + 1/mean)
	return fmt.Appendf(dst, ",%.15g,%.15g,%.15g,%.15g,%.15g", mean, z*standardError, standardError, z, p)
}
