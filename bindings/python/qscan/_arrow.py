"""The part of Arrow's stream format that carries a frame to qscan and its results back.

Unlike text, it keeps every number exact and lets a cell hold anything. Its layout is given by Message.fbs and
Schema.fbs of the Arrow project.
"""

from __future__ import annotations

import struct
from array import array
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple, Union

_VERSION = 4
_SCHEMA, _BATCH = 1, 3
_INT, _FLOAT, _TEXT = 2, 3, 5
_DOUBLE = 2
_BATCH_ROWS = 1 << 16
_MARKER = b"\xff\xff\xff\xff"

Values = Union["array[Any]", "list[Any]"]


class Column(NamedTuple):
    """An array of type "d" or "q", or a list of texts, with a byte for each row that is 0 where it is missing."""

    name: str
    values: Values
    present: bytes


class _Object(NamedTuple):
    """A FlatBuffers object with all that it refers to. It can lie at any multiple of 8."""

    data: bytes
    start: int


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def _linked(head: bytes, start: int, children: dict[int, _Object]) -> _Object:
    """Appends the children, and writes the distance to each at its place in the head."""
    data = bytearray(_padded(head))
    for place, child in children.items():
        struct.pack_into("<I", data, place, len(data) + child.start - place)
        data += child.data
    return _Object(bytes(data), start)


def _table(*fields: int | _Object) -> _Object:
    """Gives each field 8 bytes, of which a narrower number reads the first."""
    places = range(8, 8 + 8 * len(fields), 8)
    layout = _padded(struct.pack(f"<{len(fields) + 2}H", 4 + 2 * len(fields), places.stop, *places))
    numbers = array("q", [len(layout), *(field if isinstance(field, int) else 0 for field in fields)])
    children = {len(layout) + place: field for place, field in zip(places, fields) if isinstance(field, _Object)}
    return _linked(layout + numbers.tobytes(), len(layout), children)


def _vector(items: Sequence[_Object]) -> _Object:
    head = struct.pack("<I", len(items)) + bytes(4 * len(items))
    return _linked(head, 0, {4 + 4 * i: item for i, item in enumerate(items)})


def _pairs(numbers: list[int]) -> _Object:
    return _Object(struct.pack("<4xI", len(numbers) // 2) + array("q", numbers).tobytes(), 4)


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _field(column: Column) -> _Object:
    name = _encoded(column.name)
    label = _Object(_padded(struct.pack("<I", len(name)) + name + b"\0"), 0)
    if isinstance(column.values, list):
        return _table(label, True, _TEXT, _table())
    if column.values.typecode == "q":
        return _table(label, True, _INT, _table(64, True))
    return _table(label, True, _FLOAT, _table(_DOUBLE))


def _message(kind: int, header: _Object, body: bytes = b"") -> bytes:
    head = _linked(b"\0", 0, {0: _table(_VERSION, kind, header, len(body))}).data
    return _MARKER + struct.pack("<I", len(head)) + head + body


def _buffers(values: Values, present: bytes) -> list[bytes]:
    digits = present[::-1].translate(bytes.maketrans(b"\0\1", b"01"))
    bitmap = int(digits, 2).to_bytes((len(present) + 7) // 8, "little")
    if not isinstance(values, list):
        return [bitmap, values.tobytes()]
    texts = [_encoded(text) for text in values]
    return [bitmap, array("i", accumulate(map(len, texts), initial=0)).tobytes(), b"".join(texts)]


def write(file: BinaryIO, columns: Sequence[Column]) -> None:
    """Writes columns of one length."""
    file.write(_message(_SCHEMA, _table(0, _vector([_field(column) for column in columns]))))
    for first in range(0, len(columns[0].present) if columns else 0, _BATCH_ROWS):
        rows = slice(first, first + _BATCH_ROWS)
        counts: list[int] = []
        extents: list[int] = []
        body = bytearray()
        for column in columns:
            present = column.present[rows]
            counts += len(present), present.count(0)
            for buffer in _buffers(column.values[rows], present):
                extents += len(body), len(buffer)
                body += _padded(buffer)
        file.write(_message(_BATCH, _table(counts[0], _pairs(counts), _pairs(extents)), body))
    file.write(_MARKER + bytes(4))


class _Place(NamedTuple):
    """A position in FlatBuffers data."""

    data: bytes
    at: int

    def moved(self, distance: int) -> _Place:
        return _Place(self.data, self.at + distance)

    def number(self, code: str) -> int:
        return int(struct.unpack_from("<" + code, self.data, self.at)[0])

    def target(self) -> _Place:
        return self.moved(self.number("I"))

    def field(self, index: int) -> _Place:
        """Returns a field of a table. One that is left out reads as 0."""
        layout = self.moved(-self.number("i"))
        distance = layout.moved(4 + 2 * index).number("H") if 4 + 2 * index < layout.number("H") else 0
        return self.moved(distance) if distance else _Place(bytes(8), 0)

    def items(self, size: int) -> list[_Place]:
        vector = self.target()
        return [vector.moved(4 + size * i) for i in range(vector.number("I"))]


def _messages(file: BinaryIO) -> Iterator[tuple[_Place, bytes]]:
    while size := struct.unpack("<4xI", file.read(8))[0]:
        message = _Place(file.read(size), 0).target()
        yield message.field(2).target(), file.read(message.field(3).number("q"))


def _extend(values: Values, rows: int, bitmap: bytes, data: bytes, texts: bytes = b"") -> None:
    first = len(values)
    if isinstance(values, list):
        ends = array("i", data)
        values.extend(texts[ends[i]:ends[i + 1]].decode(errors="replace") for i in range(rows))
    else:
        values.frombytes(data[:8 * rows])
    missing: Any = None if isinstance(values, list) else float("nan")
    for row in range(rows if bitmap else 0):
        if not bitmap[row // 8] >> row % 8 & 1:
            values[first + row] = missing


def read(file: BinaryIO, skipped: int) -> dict[str, Values]:
    """Returns the columns after the first few, which hold floats or texts. A missing one is NaN or None."""
    messages = _messages(file)
    fields = [item.target() for item in next(messages)[0].field(1).items(4)]
    names = [bytes(letter.number("B") for letter in field.field(0).items(1)).decode() for field in fields]
    are_text = [field.field(2).number("B") == _TEXT for field in fields]
    firsts = list(accumulate((3 if is_text else 2 for is_text in are_text), initial=0))
    columns: dict[int, Values] = {i: [] if are_text[i] else array("d") for i in range(skipped, len(fields))}
    for batch, body in messages:
        extents = [(item.number("q"), item.moved(8).number("q")) for item in batch.field(2).items(16)]
        for i, values in columns.items():
            buffers = [body[start:start + size] for start, size in extents[firsts[i]:firsts[i + 1]]]
            _extend(values, batch.field(0).number("q"), *buffers)
    return {names[i]: values for i, values in columns.items()}
