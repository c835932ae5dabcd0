"""Text from bytes, however an editor or a spreadsheet saved them."""

import codecs
import os
from typing import BinaryIO, NamedTuple

from cgcore.batch._errors import Place

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK_BYTES = 2**20


class Text(NamedTuple):
    content: str  # Every line ends with "\n" alone, but the last may not end at all.
    name: str
    guessed: bool = False  # Not Unicode, so that letters beyond ASCII may be wrong.


def read_text(path: str | os.PathLike[str], limit: int) -> Text:
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            _check_size(os.fstat(stream.fileno()).st_size, limit, name)
            return read_stream(stream, name, limit)
    except OSError as error:
        raise Place(name).error(f"The file cannot be read: {error.strerror}.") from None


def read_stream(stream: BinaryIO, name: str, limit: int) -> Text:
    data = bytearray()
    while chunk := stream.read(_CHUNK_BYTES):
        data += chunk
        _check_size(len(data), limit, name)
    return decode(data, name)


def decode(data: bytes | bytearray, name: str) -> Text:
    guessed = False
    if encoding := _wide_encoding(data):
        if len(data) % 2 and data.endswith(b"\x1a"):
            data = data[:-1]
        try:
            content = data.decode(encoding)
        except UnicodeDecodeError:
            raise Place(name).error(f"The file is damaged {encoding.upper()} text.") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            content = data.decode()
        except UnicodeDecodeError:
            content, guessed = data.decode("cp1252", errors="replace"), True
    content = content.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise Place(name, line).error("The file is binary, not text. Save it as plain text.")
    if content.rstrip().endswith("\x1a"):  # Ctrl-Z, the end of a file under DOS.
        content = content.rstrip().rstrip("\x1a")
    return Text(content, name, guessed)


def _wide_encoding(data: bytes | bytearray) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[0:512:2], data[1:512:2]
    for zeros, letters, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return encoding
    return None


def _check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise Place(name).error(f"The file is larger than the limit of {limit // 2**20} MiB.")


class Lines:
    """Turns offsets into places, in a time proportional to the distance from the last one."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._offset = 0
        self._line = 1

    def number(self, offset: int) -> int:
        count = self._text.content.count
        if offset >= self._offset:
            self._line += count("\n", self._offset, offset)
        else:
            self._line -= count("\n", offset, self._offset)
        self._offset = offset
        return self._line

    def place(self, offset: int) -> Place:
        return Place(self._text.name, self.number(offset))
