"""Text in any of its usual encodings, as UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Iterator

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.code_pages import LABELS, east_asian, guess_code_page
from transforms.reading.formats.grid import NoTableError, Opener
from transforms.reading.remarks import Remarks

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_REMEDY = "Save it as UTF-8, or set encoding for this file under [[sources]] in metrolife.toml."


class Text:
    """A text file. Its encoding is settled by a mark, or else by its first letters beyond ASCII."""

    def __init__(self, opener: Opener, encoding: str | None, remarks: Remarks) -> None:
        self._open, self._remarks = opener, remarks
        with opener() as stream:
            start = stream.read(4096)
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self._encoding = marked or encoding or _unmarked_utf16(start)
        wide = (self._encoding or "").startswith(("utf-16", "utf-32"))
        if not wide and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 1 + len(start) // 50:
            raise NoTableError(
                "it is not text, nor a workbook or Parquet file. Save the table as CSV or XLSX."
            )
        if wide:
            remarks.note(
                "Encoding: UTF-16." if "16" in str(self._encoding) else "Encoding: UTF-32."
            )

    def pieces(self, size: int = 0) -> Iterator[bytes]:
        """The text in pieces that end anywhere between two characters."""
        decoder: codecs.IncrementalDecoder | None = None
        held, first = "", True
        with self._open() as stream:
            while True:
                raw = stream.read(size or limits.BLOCK_BYTES)
                if raw and self._is_plain(raw, decoder) and not held and not raw.endswith(b"\r"):
                    piece = raw
                else:
                    if decoder is None and (self._encoding or not raw.isascii()):
                        if not self._encoding:
                            raw += stream.read(limits.MB)  # so that one letter does not decide
                            self._encoding = self._detect(raw)
                        decoder = codecs.getincrementaldecoder(self._encoding)()
                    text = held + self._decode(decoder, raw)
                    held = "\r" if raw and text.endswith("\r") else ""  # its \n may come next
                    text = text.removesuffix(held)
                    piece = (text.lstrip("\ufeff") if first else text).encode()
                if b"\r" in piece:
                    piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                first = False
                if piece:
                    yield piece
                if not raw:
                    return

    def lines(self, size: int = 0) -> Iterator[bytes]:
        """The text in blocks of whole lines. Only the last may lack its line end."""
        rest = b""
        for piece in self.pieces(size):
            end = piece.rfind(b"\n") + 1
            if end:
                block = b"".join((rest, memoryview(piece)[:end]))
                rest = piece[end:]
                _check_lines(block)
                yield block
            else:
                rest += piece
            _check_lines(rest)
        if rest:
            yield rest

    def _is_plain(self, raw: bytes, decoder: codecs.IncrementalDecoder | None) -> bool:
        if self._encoding not in (None, "utf-8", "cp1250", "cp1251", "cp1252"):
            return False
        return raw.isascii() and not (decoder and decoder.getstate()[0])

    def _decode(self, decoder: codecs.IncrementalDecoder | None, raw: bytes) -> str:
        try:
            return decoder.decode(raw, final=not raw) if decoder else raw.decode()
        except UnicodeDecodeError as error:
            if not raw:
                raise InputError(
                    "it is truncated: it ends within a character. Copy or export it again."
                ) from None
            raise InputError(
                f"its encoding is not {str(self._encoding).upper()} throughout"
                f"{self._place(error)}. {_REMEDY}"
            ) from None

    def _place(self, error: UnicodeDecodeError) -> str:
        """The first line that does not decode, where lines can be told without decoding."""
        if str(self._encoding).startswith(("utf-16", "utf-32")):
            return ""
        with self._open() as stream:
            for number, line in enumerate(iter(lambda: stream.readline(limits.LINE_BYTES), b""), 1):
                try:
                    line.decode(str(self._encoding))
                except UnicodeDecodeError:
                    return f" (byte 0x{error.object[error.start]:02X} on line {number})"
        return ""

    def _detect(self, raw: bytes) -> str:
        first = re.search(rb"[\x80-\xff]", raw)
        start = max(0, (first.start() if first else 0) - 64)
        sample = raw[start : start + limits.MB]
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
        broken = text.count("\ufffd") - sample.count("\ufffd".encode())
        beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
        if beyond_ascii and broken <= beyond_ascii / 2 and not (broken and east_asian(sample)):
            return "utf-8"  # a stray byte is then refused with its line
        if not (guess := guess_code_page(sample)):
            raise InputError(
                f"its encoding is not UTF-8, UTF-16, {', '.join(LABELS.values())}. {_REMEDY}"
            )
        label = LABELS[guess.encoding]
        if guess.sure:
            self._remarks.note(f"Encoding: {label}.")
        else:
            rival = f" It could be {LABELS[guess.rival]}." if guess.rival else ""
            self._remarks.warn(
                "encoding_in_doubt",
                f"The encoding was taken as {label}, on little evidence.{rival} {_REMEDY}",
            )
        return guess.encoding


def _unmarked_utf16(start: bytes) -> str | None:
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        usual = sum(byte in (0, 4) for byte in start[high::2])  # Latin and Cyrillic
        if usual > 0.45 * len(start) and start[low::2].count(0) < 0.05 * len(start):
            return name
    return None


def _check_lines(block: bytes) -> None:
    start = 0
    while len(block) - start > limits.LINE_BYTES:
        end = block.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"it has a line of over {limits.LINE_BYTES // limits.MB} MB, which is the limit. "
                "Check that it is a table with one row to a line."
            )
        start = end + 1
