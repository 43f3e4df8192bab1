\name{loci}
\alias{loci}
\title{The Loci of a GWAS}
\description{Keeps the lead variant of each locus, and adds the locus's extent and its number of variants.}
\usage{
loci(data, ...)
}
\arguments{
\item{data}{Variants with their places and p-values: a data frame or paths, as for \code{\link{adjust}}.}
\item{\dots}{The flags of \command{qscan loci}, such as \code{merge = "500k"}, \code{ld} or \code{nearest}.}
}
\value{As for \code{\link{adjust}}.}
\examples{
gwas <- data.frame(chr = c(1, 1, 2), pos = c(1000, 2000, 500), p = c(1e-9, 1e-12, 0.3))
loci(gwas, window = "250k")
}
