\name{replicate_hits}
\alias{replicate_hits}
\title{One Study's Hits in Another}
\description{
Keeps the rows of a second study that are the hits of the first, with their p-values adjusted among themselves. Rows
match on the gene and variant columns that both tables have.
}
\usage{
replicate_hits(data, hits, ...)
}
\arguments{
\item{data}{The second study's full table: a data frame or paths, as for \code{\link{adjust}}.}
\item{hits}{The first study's hits, as a data frame or a path.}
\item{\dots}{The flags of \command{qscan replicate}, such as \code{on = "rsid"}.}
}
\value{As for \code{\link{adjust}}.}
\examples{
second <- data.frame(gene = c("A", "B", "C"), p = c(0.01, 0.5, 0.2))
replicate_hits(second, data.frame(gene = c("C", "A")), method = "bonferroni", pi0 = 1)
}
