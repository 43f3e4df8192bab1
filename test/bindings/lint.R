# Lints the files that are named, and fails if any has a fault.
linters <- lintr::linters_with_defaults(lintr::line_length_linter(120))
found <- lapply(commandArgs(TRUE), function(path) print(lintr::lint(path, linters = linters)))
quit(status = length(found) == 0 || any(lengths(found) > 0))
