# One run of qscan, with the temporary files that stand for frames.

# Bioconductor's DataFrame is what DESeq2 returns.
is_frame <- function(x) is.data.frame(x) || inherits(x, "DataFrame")

is_nested <- function(values) inherits(values, "List") || is.list(values) && !inherits(values, "POSIXlt")

# Sends as text what is no plain number. A matrix or a list is no single value, and counts as missing.
plain_column <- function(values, rows) {
  if (is_nested(values) || length(values) != rows) {
    return(rep(NA_character_, rows))
  }
  if (is.numeric(values) && !inherits(values, "integer64")) {
    return(if (is.integer(values)) as.integer(values) else as.double(values))
  }
  as_utf8(as.character(values))
}

columns_of <- function(frame) {
  columns <- lapply(seq_len(ncol(frame)), function(i) plain_column(frame[[i]], nrow(frame)))
  `names<-`(columns, as_utf8(paste(names(frame))))
}

store <- function(columns, folder, name) {
  path <- file.path(folder, name)
  write_arrow(columns, path)
  path
}

# Calls use with a new folder, which is removed however that ends.
with_folder <- function(options, use) {
  parent <- options[["tmp_dir"]]
  folder <- tempfile("qscan-", if (is.null(parent)) tempdir(check = TRUE) else path.expand(parent))
  on.exit(unlink(folder, recursive = TRUE, expand = FALSE))
  if (!dir.create(folder, showWarnings = FALSE, mode = "0700")) fail(paste("cannot make a folder in", dirname(folder)))
  use(folder)
}

run_on <- function(command, paths, options, folder) {
  for (i in which(vapply(options, is_frame, NA))) {
    options[[i]] <- store(columns_of(options[[i]]), folder, names(options)[i])
  }
  run(c(command, flags(c(list(quiet = TRUE), options)), "--", words(paths)), folder, command[1] != "summary")
}

with_summary <- function(options, folder) {
  if (is.null(options[["summary"]])) options[["summary"]] <- file.path(folder, "summary.json")
  options
}

read_summary <- function(options, folder) {
  path <- options[["summary"]]
  text <- without_folder(as_text(readBin(path, "raw", file.size(path))), folder)
  jsonlite::parse_json(text, simplifyVector = TRUE, simplifyDataFrame = FALSE)
}

check_data <- function(data) {
  if (!is_frame(data) && (!is.character(data) || anyNA(data))) {
    fail("data must be a data frame or paths; for bare p-values use qvalue(), or data.frame(p = values)")
  }
}

# Runs on a frame or on paths, and returns the summary.
summarise <- function(command, data, options) {
  check_data(data)
  with_folder(options, function(folder) {
    options <- with_summary(options, folder)
    run_on(command, if (is_frame(data)) store(columns_of(data), folder, "data") else data, options, folder)
    read_summary(options, folder)
  })
}

# Runs on a frame, and returns the rows that qscan kept, with its columns. A further column numbers the rows.
add_columns <- function(command, frame, options, folder) {
  columns <- columns_of(frame)
  name <- make.unique(c(names(columns), "_row"))[length(columns) + 1]
  numbers <- as.double(seq_len(nrow(frame)))
  options[["output"]] <- file.path(folder, "result.arrows")
  run_on(command, store(c(columns, `names<-`(list(numbers), name)), folder, "data"), options, folder)
  added <- read_arrow(options[["output"]], length(columns))
  if (!identical(added[[1]], numbers)) frame <- frame[added[[1]], , drop = FALSE]
  old_names <- names(frame)
  for (name in names(added)[-1]) frame[[name]] <- added[[name]]
  names(frame) <- c(old_names, names(added)[-1]) # adding a column has made them unique
  # A data.table is changed in place, so it needs columns of its own, and room for more.
  if (inherits(frame, "data.table")) data.table::copy(frame) else frame
}

# Runs a command that writes a table.
run_table <- function(command, data, options) {
  if (!is.null(options[["output"]]) || !is.null(options[["out_dir"]])) {
    return(invisible(summarise(command, data, options)))
  }
  check_data(data)
  if (!is_frame(data)) fail("a file does not pass through R, so it needs output or out_dir")
  with_folder(options, function(folder) add_columns(command, data, options, folder))
}
