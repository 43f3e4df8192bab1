# The part of Arrow's stream format that carries a frame to qscan and its results back. Unlike text, it keeps every
# number exact and lets a cell hold anything. Its layout is given by Message.fbs and Schema.fbs of the Arrow project.

arrow <- list(version = 4, schema = 1, batch = 3, int = 2, float = 3, text = 5, double = 2, batch_rows = 65536)

# Whole numbers from 0 to 2^53 as bytes, and back.
as_bytes <- function(numbers, size) as.raw(outer(256^(seq_len(size) - 1), numbers, function(unit, n) n %/% unit %% 256))
number_at <- function(bytes, at, size) sum(as.numeric(bytes[at + seq_len(size)]) * 256^(seq_len(size) - 1))

padded <- function(bytes) c(bytes, raw(-length(bytes) %% 8))

# A FlatBuffers object, with its children after it and the distance to each at its place. It can lie at any multiple
# of 8. Places count from 0.
flat_object <- function(head, start = 0, children = list(), places = numeric()) {
  head <- padded(head)
  end <- length(head)
  for (i in seq_along(children)) {
    head[places[i] + 1:4] <- as_bytes(end + children[[i]]$start - places[i], 4)
    end <- end + length(children[[i]]$bytes)
  }
  list(bytes = c(head, unlist(lapply(children, `[[`, "bytes"))), start = start)
}

# Gives each field 8 bytes, of which a narrower number reads the first.
flat_table <- function(...) {
  fields <- list(...)
  places <- 8 * seq_along(fields)
  layout <- padded(as_bytes(c(4 + 2 * length(fields), 8 + 8 * length(fields), places), 2))
  is_child <- vapply(fields, is.list, NA)
  head <- c(layout, as_bytes(c(length(layout), unlist(replace(fields, is_child, 0))), 8))
  flat_object(head, length(layout), fields[is_child], length(layout) + places[is_child])
}

flat_vector <- function(items) {
  flat_object(as_bytes(c(length(items), numeric(length(items))), 4), 0, items, 4 * seq_along(items))
}

flat_pairs <- function(first, second) {
  flat_object(c(as_bytes(c(0, length(first)), 4), as_bytes(c(rbind(first, second)), 8)), 4)
}

arrow_field <- function(name, values) {
  label <- flat_object(c(as_bytes(nchar(name, "bytes"), 4), charToRaw(name), raw(1)))
  switch(typeof(values),
    character = flat_table(label, 1, arrow$text, flat_table()),
    integer = flat_table(label, 1, arrow$int, flat_table(32, 1)),
    double = flat_table(label, 1, arrow$float, flat_table(arrow$double))
  )
}

arrow_message <- function(kind, header, body = raw()) {
  head <- flat_object(raw(4), 0, list(flat_table(arrow$version, kind, header, length(body))), 0)$bytes
  c(as_bytes(c(2^32 - 1, length(head)), 4), head, body)
}

arrow_buffers <- function(values) {
  bitmap <- packBits(c(!is.na(values), logical(-length(values) %% 8)))
  if (!is.character(values)) {
    return(list(bitmap, writeBin(values, raw())))
  }
  values[is.na(values)] <- ""
  ends <- cumsum(c(0L, nchar(values, "bytes")))
  list(bitmap, writeBin(ends, raw()), charToRaw(paste(values, collapse = "")))
}

arrow_batch <- function(columns) {
  buffers <- unlist(lapply(columns, arrow_buffers), recursive = FALSE, use.names = FALSE)
  body <- lapply(buffers, padded)
  counts <- flat_pairs(lengths(columns), vapply(columns, function(values) sum(is.na(values)), 0))
  extents <- flat_pairs(cumsum(lengths(body)) - lengths(body), lengths(buffers))
  arrow_message(arrow$batch, flat_table(length(columns[[1]]), counts, extents), unlist(body))
}

# Writes a named list of double, integer and UTF-8 vectors of one length. qscan notices if the file is cut short.
write_arrow <- function(columns, path) {
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(arrow_message(arrow$schema, flat_table(0, flat_vector(Map(arrow_field, names(columns), columns)))), file)
  count <- max(0, lengths(columns))
  for (first in seq(1, by = arrow$batch_rows, length.out = ceiling(count / arrow$batch_rows))) {
    writeBin(arrow_batch(lapply(columns, `[`, first:min(count, first + arrow$batch_rows - 1))), file)
  }
  writeBin(as_bytes(c(2^32 - 1, 0), 4), file)
}

target_of <- function(bytes, at) at + number_at(bytes, at, 4)

# Returns the place of a table's field, or NA if it is left out, which reads as 0.
field_of <- function(bytes, table, index) {
  layout <- table - readBin(bytes[table + 1:4], "integer")
  distance <- if (4 + 2 * index < number_at(bytes, layout, 2)) number_at(bytes, layout + 4 + 2 * index, 2) else 0
  if (distance > 0) table + distance else NA_real_
}

items_of <- function(bytes, table, index, size) {
  vector <- target_of(bytes, field_of(bytes, table, index))
  vector + 4 + size * (seq_len(number_at(bytes, vector, 4)) - 1)
}

# Returns NULL at the end of the stream.
read_message <- function(file) {
  bytes <- readBin(file, "raw", number_at(readBin(file, "raw", 8), 4, 4))
  if (length(bytes) == 0) {
    return(NULL)
  }
  root <- target_of(bytes, 0)
  body <- readBin(file, "raw", number_at(bytes, field_of(bytes, root, 3), 8))
  list(bytes = bytes, header = target_of(bytes, field_of(bytes, root, 2)), body = body)
}

as_text <- function(bytes) `Encoding<-`(rawToChar(bytes), "UTF-8")

read_values <- function(rows, bitmap, data, texts = NULL) {
  if (is.null(texts)) {
    values <- readBin(data, "double", rows)
  } else {
    ends <- readBin(data, "integer", rows + 1)
    values <- vapply(seq_len(rows), function(i) as_text(texts[ends[i] + seq_len(ends[i + 1] - ends[i])]), "")
  }
  if (length(bitmap) > 0) values[!as.logical(rawToBits(bitmap))[seq_len(rows)]] <- NA
  values
}

# Returns the columns after the first few, which hold doubles or texts.
read_arrow <- function(path, skipped) {
  file <- file(path, "rb")
  on.exit(close(file))
  schema <- read_message(file)
  bytes <- schema$bytes
  fields <- vapply(items_of(bytes, schema$header, 1, 4), target_of, 0, bytes = bytes)
  is_text <- vapply(fields, function(field) number_at(bytes, field_of(bytes, field, 2), 1) == arrow$text, NA)
  owners <- rep(seq_along(fields), ifelse(is_text, 3, 2))
  wanted <- which(seq_along(fields) > skipped)
  batches <- list(lapply(is_text[wanted], function(text) if (text) character() else numeric()))
  while (!is.null(batch <- read_message(file))) {
    rows <- number_at(batch$bytes, field_of(batch$bytes, batch$header, 0), 8)
    extents <- items_of(batch$bytes, batch$header, 2, 16)
    buffer <- function(at) batch$body[number_at(batch$bytes, at, 8) + seq_len(number_at(batch$bytes, at + 8, 8))]
    column <- function(i) do.call(read_values, c(rows, lapply(extents[owners == i], buffer)))
    batches[[length(batches) + 1]] <- lapply(wanted, column)
  }
  columns <- do.call(Map, c(c, batches))
  names(columns) <- vapply(fields[wanted], function(field) as_text(bytes[items_of(bytes, field, 0, 1) + 1]), "")
  columns
}
