"""Bytes to text, however an editor or an operating system saved them."""

import codecs
import re

from ..errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL_BYTES = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_DOS_END_OF_FILE = "\x1a"


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 encoding of a file that starts with these bytes, if it has one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as ASCII with a zero in every second byte.
    even, odd = start[0:512:2], start[1:512:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def decode(data: bytes, name: str) -> str:
    """The text of the file called `name`, with no byte-order mark and with \\n ending its lines."""
    if encoding := wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{name}: its {encoding.upper()} text is damaged or cut short. Save it as UTF-8."
            ) from None
    if len(data.translate(None, _CONTROL_BYTES)) != len(data):
        raise InputError(f"{name}: this is a binary file, not text. Save it as plain text (UTF-8).")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode()
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    if "\r" in text:
        text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    if not text.isascii():
        text = re.sub("[\x85\u2028\u2029]", "\n", text).lstrip("\ufeff")
    return text.removesuffix(_DOS_END_OF_FILE)
