# Usage: Rscript datatable.R INPUT OUTPUT P_COLUMN
# Adds p_bh and q_storey. fwrite prints 15 digits, and has no setting for more.
library(data.table)

args <- commandArgs(trailingOnly = TRUE)
input <- args[1]
setDTthreads(as.integer(Sys.getenv("BENCH_THREADS", "0")))

results <- if (endsWith(input, ".gz")) fread(cmd = paste("igzip -dc", shQuote(input))) else fread(input)
p <- results[[args[3]]]

lambdas <- seq(0.05, 0.95, 0.05)
at_least <- rev(cumsum(rev(tabulate(findInterval(p, lambdas), length(lambdas)))))
fit <- smooth.spline(lambdas, at_least / (length(p) * (1 - lambdas)), df = 3)
pi0 <- min(1, predict(fit, max(lambdas))$y)

bh <- p.adjust(p, "BH")
set(results, j = c("p_bh", "q_storey"), value = list(bh, pi0 * bh))
fwrite(results, args[2], sep = "\t", showProgress = FALSE)
