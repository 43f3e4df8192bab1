\name{adjust}
\alias{adjust}
\alias{qscan}
\alias{qscan-package}
\alias{qscan_summary}
\title{Adjust the p-Values of a Table}
\description{
\code{adjust} adds adjusted p-values to a data frame or to files of any size: \code{p_bh} and \code{q_storey}, unless
\code{method} names others. \code{qscan_summary} does the same analysis, and gives only its counts and estimates.

A vector that is already in memory gains nothing over \code{\link[stats]{p.adjust}}. These functions are for files that
are too large or too slow to load, for many groups, and for qscan's checks of the table.
}
\usage{
adjust(data, ...)
qscan_summary(data, ...)
}
\arguments{
\item{data}{A data frame, a Bioconductor \code{DataFrame}, or the paths of files. Files never pass through R, and so
  need \code{output} or \code{out_dir}, except in \code{qscan_summary}. Row names are not read.}
\item{\dots}{The flags that \command{qscan adjust --help} lists, with \code{_} for \code{-}, such as
  \code{p_col = "P"}, \code{by = "gene"} or \code{significant = TRUE}. A vector repeats a flag, \code{NULL} leaves it
  out, and a data frame may stand for a file.}
}
\details{
Every function of the package runs the \command{qscan} program, which it finds in \code{options(qscan.path)} or on the
\env{PATH}. Its warnings have the class \code{qscan_warning}, and its errors \code{qscan_error}. In their messages a
data frame goes by the name of its argument, and may have a further column, \code{_row}, that numbers its rows.

A data frame is copied to a temporary file, in \code{tmp_dir} if that is given.
}
\value{
For a data frame, its rows with the new columns. The old columns, their types and the row names are unchanged.

From \code{qscan_summary}, and invisibly with \code{output} or \code{out_dir}, a list of what \command{--summary}
writes. Its \code{families} has a list for each family of tests, with \code{tests}, \code{pi0} and \code{methods}.
}
\seealso{\code{\link{qvalue}}, \code{\link{loci}}, \code{\link{qtl_genes}}, \code{\link{replicate_hits}}}
\examples{
tests <- data.frame(gene = c("A", "A", "B"), p = c(0.01, 0.04, 0.04))
adjust(tests, method = c("bh", "holm"))
adjust(tests, method = "bonferroni", by = "gene", significant = TRUE)

input <- tempfile(fileext = ".csv")
write.csv(tests, input, row.names = FALSE)
summary <- adjust(input, method = "bh", output = tempfile(fileext = ".parquet"))
summary$families[[1]]$methods$bh$discoveries
}
