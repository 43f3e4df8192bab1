# The exported functions, which man/ describes.

adjust <- function(data, ...) run_table("adjust", data, list(...))

loci <- function(data, ...) run_table("loci", data, list(...))

qtl_genes <- function(data, ...) run_table(c("qtl", "genes"), data, list(...))

qtl_pairs <- function(data, genes, ...) run_table(c("qtl", "pairs"), data, list(genes = genes, ...))

replicate_hits <- function(data, hits, ...) run_table("replicate", data, list(hits = hits, ...))

qscan_summary <- function(data, ...) summarise("summary", data, list(...))

qvalue <- function(p, ...) {
  options <- list(...)
  if (!is.atomic(p)) fail("p must be a vector or a matrix; for a table, use adjust()")
  if (any(c("method", "output") %in% names(options))) fail("qvalue() takes no method or output; use adjust()")
  with_folder(options, function(folder) {
    options <- with_summary(c(list(method = "storey"), options), folder)
    result <- add_columns("adjust", data.frame(p = as.vector(p)), options, folder)
    families <- read_summary(options, folder)$families
    if (nrow(result) != length(p) || length(families) != 1) {
      fail("qvalue() gives a value for each test of one family; to select or group them, use adjust()")
    }
    qvalues <- result[[ncol(result)]]
    attributes(qvalues) <- attributes(p)[intersect(c("dim", "dimnames", "names"), names(attributes(p)))]
    list(qvalues = qvalues, pi0 = as.double(families[[1]]$pi0))
  })
}
