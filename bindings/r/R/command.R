# Runs the binary, and turns what it says into warnings and errors.

fail <- function(message) stop(errorCondition(message, class = "qscan_error"))

binary <- function() {
  found <- getOption("qscan.path", Sys.which("qscan"))
  if (!nzchar(found) || !file.exists(found)) {
    fail("the qscan program was not found; put it on the PATH, or name it in options(qscan.path)")
  }
  normalizePath(found)
}

# Unlike enc2utf8, it keeps text that is UTF-8 already under the C locale, which is common in cluster jobs.
as_utf8 <- function(texts) {
  if (!l10n_info()[["UTF-8"]]) {
    is_unmarked <- Encoding(texts) == "unknown" & validUTF8(texts)
    texts[is_unmarked] <- `Encoding<-`(texts[is_unmarked], "UTF-8")
  }
  enc2utf8(texts)
}

# Spells named arguments as flags. The binary judges both their names and their values.
flags <- function(options) {
  if (!all(nzchar(names(options)))) fail("every option needs a name, as in method = \"bh\"")
  spell <- function(name, values) {
    values <- unlist(values)
    if (anyNA(values)) fail(sprintf("%s is NA; give NULL to leave it out", name))
    sprintf("--%s=%s", gsub("_", "-", name, fixed = TRUE), words(values))
  }
  unlist(Map(spell, names(options), options), use.names = FALSE)
}

words <- function(values) {
  if (!is.numeric(values)) {
    texts <- as.character(values)
    is_in_home <- startsWith(texts, "~/")
    return(as_utf8(replace(texts, is_in_home, path.expand(texts[is_in_home]))))
  }
  short <- sprintf("%.15g", values)
  ifelse(as.numeric(short) == values, short, sprintf("%.17g", values))
}

# Runs qscan to its end, without a shell. Its messages name the files in a folder without that folder.
run <- function(arguments, folder, shows_output) {
  said <- rawConnection(raw(), "wb")
  on.exit(close(said))
  status <- sys::exec_wait(binary(), arguments, std_out = shows_output, std_err = said)
  if (status == 128 + tools::SIGINT) { # exec_wait has passed the interrupt on, and R has yet to get it
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(1)
  }
  pass_on(strsplit(without_folder(as_text(rawConnectionValue(said)), folder), "\n", fixed = TRUE)[[1]], status)
}

# An error comes last. Under --strict it lists the warnings, which are then a part of it.
pass_on <- function(lines, status) {
  in_error <- status != 0 & cumsum(startsWith(lines, "qscan: ")) > 0
  for (line in lines[!in_error]) {
    if (startsWith(line, "warning: ")) {
      warning(warningCondition(sub("warning: ", "", line), class = "qscan_warning"))
    } else {
      message(line)
    }
  }
  error <- paste(lines[in_error & !startsWith(lines, "See 'qscan")], collapse = "\n")
  if (status != 0) fail(if (nzchar(error)) sub("qscan: ", "", error) else paste("qscan ended with status", status))
}

without_folder <- function(text, folder) gsub(paste0(as_utf8(folder), "/"), "", text, fixed = TRUE)
