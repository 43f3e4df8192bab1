#!/usr/bin/env Rscript
# Remakes the constants that the Go tests took from R, and prints them under the name of each test.
# With --check, it finds each test by its name, wherever its file is, and fails unless every row
# stands in it as a run of consecutive numbers. Run it from the root of the repository.
# It needs the qvalue package (r-bioc-qvalue on Debian).

arguments <- commandArgs(trailingOnly = TRUE)
checking <- identical(arguments, "--check")
if (length(arguments) > 0 && !checking) stop("usage: scripts/r-constants.R [--check]")

test_files <- list.files(pattern = "_test\\.go$", recursive = TRUE)
test_lines <- unlist(lapply(test_files, readLines))
failures <- 0

# One vector for each function of that name, since packages may share a name.
numbers_in <- function(name) {
  ends <- which(test_lines == "}")
  lapply(which(startsWith(test_lines, paste0("func ", name, "("))), function(start) {
    text <- gsub("\\n", " ", test_lines[start:min(ends[ends > start])], fixed = TRUE)
    literal <- "(?<![\\w.])-?\\d+(\\.\\d+)?(e[+-]?\\d+)?"
    as.numeric(unlist(regmatches(text, gregexpr(literal, text, perl = TRUE))))
  })
}

has_run <- function(numbers, values, digits) {
  starts <- seq_len(max(0, length(numbers) - length(values) + 1))
  half_unit <- 0.5001 * 10^(floor(log10(abs(values))) + 1 - digits)
  any(vapply(starts, function(i) all(abs(numbers[i - 1 + seq_along(values)] - values) <= half_unit), TRUE))
}

held <- list() # the numbers of the current test

test <- function(name) {
  cat("\n", name, "\n", sep = "")
  held <<- numbers_in(name)
}

# A row of the current test, whose values it holds to that many significant digits.
row <- function(label, values, digits = 14) {
  verdict <- ""
  if (checking && !any(vapply(held, has_run, TRUE, values, digits))) {
    verdict <- if (length(held) == 0) "  <- NO SUCH TEST" else "  <- DOES NOT MATCH"
    failures <<- failures + 1
  }
  shown <- sprintf("%.*g", as.integer(ifelse(digits >= 14, 17, digits)), as.numeric(values))
  cat("  ", label, ": ", paste(shown, collapse = ", "), verdict, "\n", sep = "")
}

# The statistic of the median p-value. For an even count that is not quite the median statistic.
inflation <- function(p) qchisq(median(p), 1, lower.tail = FALSE) / qchisq(0.5, 1)

# The engine. `seeded` is the tests' seededForR.
states <- Reduce(function(s, i) (s * 48271) %% 2147483647, 1:1000, 12345, accumulate = TRUE)[-1]
seeded <- states / 2147483647
signals <- seq(1, 1000, by = 4)
seeded[signals] <- seeded[signals]^3 / 4
rounded <- floor(seeded * 100 + 0.5) / 100

test("TestWorkedNumbers")
ten <- c(0.002, 0.0045, 0.006, 0.008, 0.0085, 0.009, 0.0175, 0.025, 0.1055, 0.535)
row("hommel", p.adjust(ten, "hommel"))
row("hommel of 25", p.adjust(ten, "hommel", n = 25))
row("BY, from the sixth", p.adjust(ten, "BY")[6:10])

regression_pi0 <- function(p) {
  p <- sort(p)
  coef(lm(rev(seq_along(p)) ~ 0 + I(1 - p), subset = p >= 0.5))[[1]] / length(p)
}

# The likelihood has several peaks, so the search starts from a grid.
mixture_pi0 <- function(p) {
  p <- pmin(pmax(p, 1e-300), 1 - 1e-10)
  loss <- function(x) -sum(log(x[1] + (1 - x[1]) * dbeta(p, exp(x[2]), exp(x[3]))))
  starts <- expand.grid(pi0 = c(0.2, 0.7, 0.95), a = log(c(0.05, 0.5)), b = log(c(2, 1000)))
  fits <- apply(starts, 1, optim, loss, method = "L-BFGS-B", lower = c(1e-6, -12, 0), upper = c(1 - 1e-6, 0, 40),
                control = list(factr = 10, ndeps = rep(1e-6, 3), maxit = 1000))
  fits[[which.min(sapply(fits, `[[`, "value"))]]$par[[1]]
}

test("TestEstimatorsAgainstR")
both <- function(estimate) c(estimate(seeded), estimate(rounded))
row("smoother", both(function(p) qvalue::pi0est(p)$pi0))
row("lambda", both(function(p) qvalue::pi0est(p, lambda = 0.5)$pi0))
row("bootstrap", both(function(p) qvalue::pi0est(p, pi0.method = "bootstrap")$pi0))
row("regression", both(regression_pi0))
row("mixture", both(mixture_pi0), c(6, 3))
row("lambda_gc", inflation(seeded))

test("TestLocalAndPositiveFDRAgainstQvalue")
fit <- qvalue::qvalue(sort(seeded), pi0 = 0.75, pfdr = TRUE)
for (rank in c(1, 20, 60, 120, 200, 300, 400, 1000)) {
  # The density comes from a Fourier transform, whose rounding reaches the last digits of lfdr.
  row("rank, lfdr, pfdr", c(rank, fit$lfdr[rank], fit$qvalues[rank]), c(14, 12, 14))
}

test("TestInflationOfTinyPValues")
row("lambda_gc", qchisq(log(2.85) - 400 * log(10), 1, lower.tail = FALSE, log.p = TRUE) / qchisq(0.5, 1), 12)

# Combining.
test("TestTailsAgainstR")
sizes <- c(1, 2, 50, 2, 2, 19, 20, 21, 500, 500, 1e6, 1e9, 1e9, 1e9, 1e9, 3)
sums <- c(0.5, 0, 0, 0.001, 2000, 5, 19, 25, 450, 5000, 1001000, 1e9, 999950000, 1000200000, 1.1e9, 1e15)
for (i in seq_along(sizes)) {
  row("m, x, ln p", c(sizes[i], sums[i], pchisq(2 * sums[i], 2 * sizes[i], lower.tail = FALSE, log.p = TRUE)), 15)
}
for (z in c(-3, 0.5, 8, 36.9, 37.1, 37.6, 40, 150, 1e4, 1e9)) {
  row("z, ln p", c(z, pnorm(z, lower.tail = FALSE, log.p = TRUE)), 15)
}

# The calculators.
test("TestExtremesMatchR")
row("FWER", c(1e-20, pbinom(0, 1e11, 1e-20, FALSE)), 12)
row("FWER", c(5e-12, pbinom(0, 1e11, 5e-12, FALSE)), 12)
row("Sidak", qbeta(0.05, 1, 1e11), 12)
row("power", pnorm(6 + qnorm(5e-8)), 12)
row("power", pnorm(30 + qnorm(1e-200)), 12)

test("TestExcessMatchesR")
excess <- function(m, alpha, counts) {
  for (k in counts) {
    tails <- c(pbinom(k - 1, m, alpha, FALSE, TRUE), ppois(k - 1, m * alpha, FALSE, TRUE))
    row("m, alpha, k, ln binomial, ln Poisson", c(m, alpha, k, tails))
  }
}
excess(250, 0.025, c(0, 12, 3, 1, 250))
excess(1, 0.3, 1)
excess(48358, 0.005, 3722)
excess(1e11, 5e-8, c(5200, 4900))
excess(1e11, 0.05, c(5000100000, 5010000000))
excess(1e11, 0.5, 5e10)
excess(1e11, 1e-20, 1)
excess(1e11, 1e-290, 3)
excess(1e6, 0.999999, 999999)

test("TestCalcPowerCurve")
for (digits in c(6, 12)) row("power", pnorm(1 + qnorm(0.05)), digits)

# The simulation.
test("TestRatesAgreeWithTheory")
row("k-FWER", 1 - pbinom(1, 75, 0.05), 6)
row("power", pnorm(2.8 + qnorm(0.05 / 100)), 6)
none_given <- function(shared) dnorm(shared) * pnorm((qnorm(0.95) - sqrt(0.5) * shared) / sqrt(0.5))^75
row("FWER under correlation", 1 - integrate(none_given, -Inf, Inf, rel.tol = 1e-10)$value, 6)
row("two-sided power", pnorm(2.8 + qnorm(0.025)) + pnorm(-2.8 + qnorm(0.025)), 6)

# Summaries and reports. `squares` is the tests' squaresTable.
squares <- ((1:1000) / 1001)^2
storey <- qvalue::qvalue(squares)
adjusted <- c(sapply(c("none", "BH", "BY", "holm", "bonferroni"), p.adjust, p = squares, simplify = FALSE),
              list(storey = storey$qvalues))
found <- sapply(adjusted, function(values) sum(values <= 0.05))
cutoff <- setNames(squares[found], names(found))

test("TestSummaryAgreesWithR")
row("lambda_gc", inflation(squares))
row("pi0", storey$pi0, 7)
row("bh's cutoff", cutoff["BH"])
row("storey's cutoff", cutoff["storey"])
row("factors of expected false", c(storey$pi0, 1000 * cutoff["storey"]), c(7, 10))
row("discoveries of bh and storey", found[c("BH", "storey")])
for (method in c("none", "BH", "holm")) {
  counts <- sapply(c(1e-4, 0.001, 0.01, 0.025, 0.05, 0.1), function(level) sum(adjusted[[method]] <= level))
  row(paste("counts by level,", method), counts)
}
bins <- hist(squares, seq(0, 1, 0.05), plot = FALSE)$counts
row("the first bin, after its bar's width", c(50, bins[1]))
row("the last bin, after its upper end", c(1, bins[20]))

test("TestReportComparesMethodsThatWereNotAskedFor")
row("bonferroni, then BY", c(found["bonferroni"], cutoff["bonferroni"], found["BY"]), 3)
row("bh", c(found["BH"], cutoff["BH"], storey$pi0 * 1000 * cutoff["BH"]), 3)
row("storey", c(found["storey"], cutoff["storey"], storey$pi0 * 1000 * cutoff["storey"]), 3)
row("pi0 and real effects", c(storey$pi0, 1000 * (1 - storey$pi0)), 3)
for (i in 1:2) row("top hit", c(squares[i], adjusted$bonferroni[i]), 3)

test("TestChangeDF")
for (case in list(c(1e-5, 321.54, 356), c(0.3, 20.5, 18), c(1e-60, 900, 1000), c(1e-7, 29000, 31000))) {
  statistic <- qf(case[1], 1, case[2], lower.tail = FALSE) * case[3] / case[2]
  row("pf", c(case, pf(statistic, 1, case[3], lower.tail = FALSE)), 12)
}

test("TestBetaQuantile")
for (case in list(c(.01, 1, 100), c(.05, 1.02984, 294.487), c(1e-6, 1.1, 5000))) {
  row("qbeta", c(case[-1], qbeta(case[1], case[2], case[3])), 10)
}

test("TestDeflateAgainstR")
for (p in c(0.999, 0.3, 1e-8, 2.10615e-14, 1e-100)) row("p, deflated", c(p, 2 * pnorm(qnorm(p / 2) / sqrt(1.2))))

test("TestTailsOfStatisticsMatchR")
for (case in list(c(2, 10), c(0.5, 3.5), c(50, 500), c(60, 4e5), c(1e4, 2e4), c(1e200, 2), c(3, 1e12))) {
  row("t", c(case, log(2) + pt(-case[1], case[2], log.p = TRUE)))
}
for (case in list(c(30, 1), c(2000, 1), c(2000, 5), c(2, 5), c(0.1, 0.3), c(1.01e6, 1e6), c(1e12, 40))) {
  row("chi-square", c(case, pchisq(case[1], case[2], lower.tail = FALSE, log.p = TRUE)))
}

# This test keeps its constants in a table beside its stored shards.
test("TestStoredFilesOfEveryVersion")
stored <- list.files(pattern = "^a\\.adjusted\\.tsv$", recursive = TRUE, full.names = TRUE)
stored <- stored[basename(dirname(stored)) == "v1"]
if (length(stored) != 1) stop("expected one v1/a.adjusted.tsv; run this from the root of the repository")
results <- read.delim(stored)
tests <- do.call(rbind, lapply(file.path(dirname(stored), c("a.tsv", "b.tsv")), read.delim))
methods <- c(bh = "BH", holm = "holm", bonferroni = "bonferroni")
for (column in c("p", "p2")) {
  for (method in names(methods)) {
    name <- paste0(column, ".p_", method)
    values <- ave(tests[[column]], tests$gene, FUN = function(p) p.adjust(p, methods[[method]]))
    held <- list(na.omit(results[[name]]))
    row(name, na.omit(head(values, nrow(results))), 10)
  }
}

if (checking) cat("\n", failures, " rows do not match\n", sep = "")
quit(status = min(failures, 1))
