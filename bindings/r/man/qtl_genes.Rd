\name{qtl_genes}
\alias{qtl_genes}
\alias{qtl_pairs}
\title{eGenes and Their Significant Pairs}
\description{
\code{qtl_genes} adds \code{qval} and \code{pval_nominal_threshold} to the permutation pass of tensorQTL, FastQTL or
QTLtools. \code{qtl_pairs} then keeps the significant pairs of the nominal pass, as GTEx does.
}
\usage{
qtl_genes(data, ...)
qtl_pairs(data, genes, ...)
}
\arguments{
\item{data}{A data frame or paths, as for \code{\link{adjust}}.}
\item{genes}{What \code{qtl_genes} gave, as a data frame or a path.}
\item{\dots}{The flags of \command{qscan qtl genes} or \command{qscan qtl pairs}, such as \code{alpha = 0.1}.}
}
\value{As for \code{\link{adjust}}.}
\examples{
best <- c(1e-7, 2e-5, 0.004, 0.02)
permuted <- data.frame(
  phenotype_id = c("A", "B", "C", "D"), pval_nominal = best,
  beta_shape1 = 1, beta_shape2 = 100, pval_beta = pbeta(best, 1, 100)
)
genes <- qtl_genes(permuted, pi0 = 1)
nominal <- data.frame(phenotype_id = c("A", "A", "B", "C"), pval_nominal = c(1e-7, 0.2, 2e-5, 0.004))
qtl_pairs(nominal, genes)
}
