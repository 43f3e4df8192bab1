\name{qvalue}
\alias{qvalue}
\title{Storey's q-Values}
\description{Gives the q-values of one family of p-values, and the estimated share of true nulls.}
\usage{
qvalue(p, ...)
}
\arguments{
\item{p}{A vector or matrix of p-values. Missing ones are not counted.}
\item{\dots}{Flags, as for \code{\link{adjust}}, such as \code{pi0 = "bootstrap"}.}
}
\value{A list of \code{qvalues}, with the shape and names of \code{p}, and \code{pi0}.}
\note{The package \pkg{qvalue} has a function of the same name. Where both are attached, write \code{qscan::qvalue}.}
\examples{
p <- c(runif(1500), rbeta(500, 0.2, 4))
result <- qvalue(p)
result$pi0
sum(result$qvalues <= 0.05)
}
