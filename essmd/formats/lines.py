"""A text file's lines, decoded and decompressed only as far as they are asked for."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from ..errors import InputError
from ..limits import MAX_ATOMS, MAX_STRUCTURE_BYTES
from .text import decode, wide_encoding

MAX_LINE_BYTES = 1 << 22
_CHUNK_BYTES = 1 << 18
_MAX_BLANK_LINES = 1_000_000
_GZIP_MAGIC = b"\x1f\x8b"


class Lines:
    """Hands out a file's lines in order, and words the errors that point to one."""

    def __init__(self, stream: BufferedIOBase, name: str) -> None:
        self.name = name
        self.taken = 0  # the number of the last line handed out
        self.cut_short = False  # whether the file's last line was seen to lack its newline
        self._blocks = self._decoded_blocks(stream)
        self._waiting: list[str] = []

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def peek(self, count: int) -> list[str]:
        """The next lines, or as many as are left."""
        while len(self._waiting) < count and (block := next(self._blocks, None)) is not None:
            self._waiting += block.removesuffix("\n").split("\n")
        return self._waiting[:count]

    def take(self, count: int) -> list[str]:
        lines = self.peek(count)
        del self._waiting[:count]
        self.taken += len(lines)
        return lines

    def skip_blank(self) -> None:
        start = self.taken
        while lines := self.peek(4096):
            if self.taken - start > _MAX_BLANK_LINES:
                raise self.error(start + 1, "over a million blank lines start here. Remove them.")
            blank = next((i for i, line in enumerate(lines) if line.strip()), len(lines))
            self.take(blank)
            if blank < len(lines):
                return

    def take_atom_count(self) -> int:
        """A line that holds the number of atoms."""
        line = "".join(self.take(1))
        if not is_count(line):
            raise self.error(
                max(self.taken, 1),
                f"expected the number of atoms alone, but found {excerpt(line)}. "
                "Put the count on this line, as a whole number.",
            )
        count = int(line)
        if not 1 <= count <= MAX_ATOMS:
            raise self.error(
                self.taken, f"it announces {count:,} atoms; essmd takes from 1 to {MAX_ATOMS:,}."
            )
        return count

    def take_atoms(self, count: int) -> list[str]:
        """One line for each atom."""
        rows = self.take(count)
        while rows and not rows[-1].strip() and not self.peek(1):
            rows.pop()
            self.taken -= 1
        if len(rows) < count:
            raise self.error(
                self.taken,
                f"the file ends here, {len(rows):,} lines into its {count:,} atoms. "
                "Correct the count, or copy the file again if it was cut short.",
            )
        return rows

    def check_last_number(self, rows: list[str]) -> None:
        """Refuse a file that stops inside its last number, which would read as another."""
        if not self.cut_short or self.peek(1) or len(rows) < 3:
            return
        *others, last = (len(row.split()[-1].partition(".")[2]) for row in rows[-20:])
        if last < min(others) == max(others):
            raise self.error(
                self.taken,
                "the file seems to stop inside its last number. "
                "If it is whole, end it with a newline.",
            )

    def rest(self) -> Iterator[tuple[int, str]]:
        """Every line that is left and is not blank, after its number."""
        self.skip_blank()
        while block := self.take(4096):
            numbered = enumerate(block, start=self.taken - len(block) + 1)
            yield from [(number, line) for number, line in numbered if line.strip()]
            if not block[-1].strip():
                self.skip_blank()

    def _decoded_blocks(self, stream: BufferedIOBase) -> Iterator[str]:
        """The text, in blocks of whole lines."""
        rest, size = b"", 0
        for chunk in self._narrow_chunks(stream):
            size += len(chunk)
            if size > MAX_STRUCTURE_BYTES:
                raise InputError(
                    f"{self.name}: its first frame is over the limit of "
                    f"{MAX_STRUCTURE_BYTES >> 30} GiB. Use a smaller system."
                )
            data = rest + chunk
            # A carriage return at the very end may yet be followed by its line feed.
            end = max(data.rfind(b"\n"), data.rstrip(b"\r").rfind(b"\r")) + 1
            rest = data[end:]
            if end:
                yield decode(data[:end], self.name)
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"{self.name}: it has a line of over {MAX_LINE_BYTES >> 20} MiB, so it is "
                    "not a structure file. Give a text file with one atom on each line."
                )
        if last := decode(rest, self.name):
            self.cut_short = not last.endswith("\n")
            yield last

    def _narrow_chunks(self, stream: BufferedIOBase) -> Iterator[bytes]:
        """The bytes, with UTF-16 and UTF-32 turned to UTF-8 so that newlines can be found."""
        chunk = stream.read(_CHUNK_BYTES)
        encoding = wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while chunk:
            yield decoder.decode(chunk).encode() if decoder else chunk
            chunk = stream.read(_CHUNK_BYTES)
        if decoder:
            decoder.decode(b"", final=True)


@contextmanager
def open_bytes(path: Path) -> Iterator[BufferedIOBase]:
    """A file's bytes, through gzip if need be. A failure to read them is an InputError."""
    try:
        with path.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == _GZIP_MAGIC else stream
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: its gzip data is damaged or cut short. Copy it again.") from None
    except UnicodeError:
        raise InputError(f"{path}: its text is damaged or cut short. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None


def is_packed(stream: BufferedIOBase) -> bool:
    return isinstance(stream, gzip.GzipFile)


def is_count(line: str) -> bool:
    return re.fullmatch(r"\+?[0-9]{1,30}", line.strip()) is not None


def excerpt(text: str) -> str:
    """Text quoted for a message."""
    text = text.strip()
    if not text:
        return "nothing"
    return repr(text if len(text) <= 40 else text[:40] + "…")
