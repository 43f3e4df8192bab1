library(qscan)
options(warn = 2)
set.seed(1)

uniform <- function(count) runif(count)^rep_len(c(8, 1, 1, 1, 1), count)
awkward <- c("a\tb", "say \"hi\"", "two\nlines", "back\\", "#hash", "NA", "\u00dcn\u00ef \u57fa\u56e0", "007")
left_over <- function() list.files(tempdir(), "^qscan-")

test <- function(name, code) {
  cat(name, "\n")
  eval(substitute(code), new.env())
  stopifnot(length(left_over()) == 0)
}

raises <- function(class, pattern, code) {
  caught <- tryCatch(code, condition = identity)
  inherits(caught, class) && grepl(pattern, conditionMessage(caught))
}

test("values are those of p.adjust, over several batches", {
  p <- c(uniform(150000), 0, 1, 3e-308)
  p[seq(1, 150000, 1000)] <- NA
  result <- adjust(data.frame(p), method = c("bh", "holm", "bonferroni"))
  stopifnot(
    identical(result$p_bh, p.adjust(p, "BH")),
    identical(result$p_holm, p.adjust(p, "holm")),
    identical(result$p_bonferroni, p.adjust(p, "bonferroni"))
  )
})

test("a frame keeps its row names, order and types", {
  frame <- data.frame(
    text = awkward, p = runif(8) * c(1, 0.001), factor = factor(c("b", NA), c("b", "a"), ordered = TRUE),
    count = c(NA, 1:7), flag = c(TRUE, NA), day = as.Date("2020-01-01") + 1:8, twice = 1, twice = 2, `_row` = 0,
    row.names = rev(letters[1:8]), check.names = FALSE
  )
  old_names <- c("n\u00e4me\t\"x\"\n", names(frame)[-1], "list", "matrix")
  frame$list <- as.list(1:8)
  frame$matrix <- matrix(1:16, 8)
  want <- frame
  want$p_bh <- p.adjust(frame$p, "BH")
  names(frame) <- old_names
  names(want) <- c(old_names, "p_bh")
  kept <- adjust(frame, method = "bh", significant = TRUE)
  stopifnot(
    identical(adjust(frame, method = "bh"), want),
    identical(kept, want[want$p_bh <= 0.05, ]), nrow(kept) %in% 1:7,
    nrow(adjust(frame, method = "bh", significant = TRUE, alpha = 1e-100)) == 0
  )
})

test("other kinds of frame keep their class", {
  kinds <- list(tibble = "tibble", data.table = "data.table", S4Vectors = "DataFrame")
  for (package in Filter(function(name) requireNamespace(name, quietly = TRUE), names(kinds))) {
    frame <- getExportedValue(package, kinds[[package]])(gene = c("A", "B"), p = c(0.5, 0.01))
    kept <- adjust(frame, method = "bh", significant = TRUE)
    stopifnot(identical(class(kept), class(frame)), identical(kept$gene, "B"), identical(kept$p_bh, 0.02))
  }
})

test("a data.table can be changed afterwards", {
  if (requireNamespace("data.table", quietly = TRUE)) {
    table <- data.table::data.table(p = 0.5)
    result <- adjust(table, method = "bh")
    data.table::set(result, 1L, c("p", "more"), list(1, 2))
    stopifnot(table$p == 0.5, result$more == 2)
  }
})

test("any text is a group of its own, in any locale and encoding", {
  old <- Sys.getlocale("LC_CTYPE")
  for (locale in c("C", old)) {
    Sys.setlocale("LC_CTYPE", locale)
    texts <- c(awkward, "\u00e9", NA, awkward, iconv("\u00e9", "UTF-8", "latin1"), NA)
    Encoding(texts[7]) <- "unknown"
    frame <- setNames(data.frame(texts, rep(c(0.01, 0.3), each = 10)), c("g\u00e8ne", "p"))
    families <- qscan_summary(frame, by = "g\u00e8ne", pi0 = 1)$families
    stopifnot(
      identical(adjust(frame, method = "bonferroni", by = "g\u00e8ne")$p_bonferroni, 2 * frame$p),
      awkward %in% unlist(lapply(families, `[[`, "group"))
    )
  }
})

test("loci get a column of text", {
  genes <- tempfile(fileext = ".bed")
  writeLines(c("1\t900\t1100\t007", "3\t1\t2\tOTHER"), genes)
  gwas <- data.frame(chr = c(2, 1, 1), pos = c(5, 1e8, 1e8 + 10), p = c(1e-9, 1e-12, 1e-8))
  leads <- suppressWarnings(loci(gwas, nearest = genes, window = 5e5))[c("1", "2"), ]
  stopifnot(identical(leads$nearest_gene, c(NA, "007")), identical(leads$locus_end, c(5, 1e8 + 10)))
})

test("genes and pairs pass as frames", {
  p <- uniform(400)
  ids <- paste0("G", 1:400)
  permuted <- data.frame(phenotype_id = ids, pval_nominal = p, pval_beta = p, beta_shape1 = 1, beta_shape2 = 1)
  genes <- qtl_genes(permuted, pi0 = 1)
  pairs <- qtl_pairs(data.frame(phenotype_id = rep(ids, each = 2), pval_nominal = c(1e-30, 0.9)), genes)
  stopifnot(identical(genes$qval, p.adjust(p, "BH")), identical(pairs$phenotype_id, ids[genes$qval <= 0.05]))
})

test("qvalue keeps the shape and the names", {
  p <- matrix(uniform(2000), 50, dimnames = list(NULL, 1:40))
  result <- qvalue(p, pi0 = "lambda", lambda = 0.6)
  pi0 <- mean(p >= 0.6) / 0.4
  stopifnot(
    abs(result$pi0 / pi0 - 1) < 1e-14, abs(result$qvalues / (pi0 * p.adjust(p, "BH")) - 1) < 1e-14,
    identical(attributes(result$qvalues), attributes(p)),
    identical(qvalue(c(a = 0.1, b = NA), pi0 = 1)$qvalues, c(a = 0.1, b = NA)),
    raises("qscan_error", "use adjust", qvalue(p, significant = TRUE))
  )
})

test("paths are not read by a shell or as flags", {
  old <- setwd(tempdir())
  inputs <- c("-a $(b); 'c'.tsv", "*,.tsv")
  for (path in inputs) writeLines(c("p", "0.1"), path)
  summary <- adjust(inputs, method = "bonferroni", output = "-o `x`.tsv", alpha = NULL)
  stopifnot(
    identical(summary$inputs, inputs), summary$families[[1]]$tests == 2,
    identical(readLines("-o `x`.tsv"), c("p\tp_bonferroni", "0.1\t0.2", "0.1\t0.2"))
  )
  setwd(old)
})

test("warnings and errors have the program's message", {
  one <- data.frame(p = 0.1)
  stopifnot(
    raises("qscan_warning", "^--tolerate has no effect", adjust(one, method = "bh", tolerate = 2)),
    raises("qscan_error", "--tolerate has no effect", adjust(one, method = "bh", tolerate = 2, strict = TRUE)),
    raises("qscan_error", "^data:row 2", adjust(data.frame(p = c(0.1, 7)))),
    raises("qscan_error", "^unknown flag: --no-such$", adjust(one, no_such = FALSE)),
    raises("qscan_error", "needs a name", adjust(one, "bh")),
    raises("qscan_error", "alpha is NA", adjust(one, alpha = NA)),
    raises("qscan_error", "needs output", adjust("table.tsv")),
    raises("qscan_error", "use qvalue", adjust(c(0.1, 0.2)))
  )
})

test("forks work side by side", {
  lists <- replicate(4, uniform(500), simplify = FALSE)
  results <- parallel::mclapply(lists, function(p) adjust(data.frame(p), method = "bh")$p_bh, mc.cores = 2)
  stopifnot(identical(results, lapply(lists, p.adjust, "BH")))
})

test("an interrupt stops the child", {
  path <- tempfile()
  close(fifo(path, "w+"))
  fork <- parallel::mcparallel(tryCatch(
    replicate_hits(path, data.frame(gene = "A"), output = paste0(path, ".tsv")),
    interrupt = function(condition) "interrupted"
  ))
  rows <- fifo(path, "wb", blocking = TRUE) # which waits for qscan
  Sys.sleep(0.2)
  stopifnot(length(left_over()) == 1)
  tools::pskill(fork$pid, tools::SIGINT)
  stopifnot(
    identical(parallel::mccollect(fork)[[1]], "interrupted"), !file.exists(paste0(path, ".tsv")),
    raises("condition", "SIGPIPE", writeBin(raw(1), rows))
  )
})
