"""Telling formats apart by their bytes, and opening archives. Nothing is unpacked to disk."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Literal, cast

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.folders import is_data
from transforms.reading.formats.grid import NoTableError, Opener
from transforms.reading.remarks import Remarks, quoted

Format = Literal["text", "xlsx", "xls", "ods", "parquet", "zip", "gzip", "dcc"]

DAMAGED = "it is truncated or damaged. Copy or export it again."
PROTECTED = "it is password-protected. Save a copy without the password."

_CERTIFICATE = re.compile(rb"<(?:[\w.-]+:)?digitalCalibrationCertificate[\s>]")
_FOREIGN = {
    rb"%PDF": "a PDF document",
    rb"Rar!\x1a": "a RAR archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table|meta)": (
        "HTML or XML, whatever its name, and no Digital Calibration Certificate"
    ),
}


@dataclass(frozen=True)
class Member:
    """A file, or a file inside an archive; `inner` is then its path there."""

    open: Opener
    size: int
    inner: str | None = None
    path: Path | None = None

    def read(self) -> bytes:
        """The whole content, for a reader that must seek in it."""
        if self.size > limits.IN_MEMORY_BYTES:
            raise InputError(
                f"it is over {limits.IN_MEMORY_BYTES >> 30} GB, the limit for a workbook, and for "
                "a Parquet file or archive inside an archive. Unpack it, or save it as CSV."
            )
        with self.open() as stream:
            return stream.read()

    def archive(self) -> zipfile.ZipFile:
        """The file as a ZIP archive, which workbooks also are."""
        return zipfile.ZipFile(self.path or io.BytesIO(self.read()))


def file_member(path: Path) -> Member:
    """A file on disk."""
    return Member(lambda: path.open("rb"), path.stat().st_size, path=path)


def format_of(member: Member) -> Format:
    """The format, from the content: names mislead, as when a CSV is called .xls."""
    with member.open() as stream:
        start = stream.read(512)
    if not start:
        raise NoTableError("it is empty. Copy or export it again.")
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith(
        (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06", b"\x09\x04\x06")
    ):
        return "xls"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")):
        return _zip_format(member)
    if start.startswith(b"PARE\x15") or (start.startswith(b"PARE") and b"\0" in start):
        raise InputError(PROTECTED)
    if _is_certificate(member, start):
        return "dcc"
    for magic, what in _FOREIGN.items():
        if re.match(magic, start):
            raise NoTableError(
                f"it is {what}, which cannot be read. Save the table as CSV or XLSX, "
                "and pack it, if at all, with ZIP or gzip."
            )
    return "text"


def _is_certificate(member: Member, start: bytes) -> bool:
    """Whether it is XML with a Digital Calibration Certificate's root, in UTF-8 or UTF-16."""
    if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return False
    with member.open() as stream:  # a licence may stand before the root
        return bool(_CERTIFICATE.search(stream.read(1 << 16).replace(b"\0", b"")))


def _zip_format(member: Member) -> Format:
    with member.archive() as archive:
        entries = archive.infolist()
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError(PROTECTED)
        if len(entries) > limits.ARCHIVE_MEMBERS:
            raise InputError(
                f"it has {len(entries):,} members, over the limit of {limits.ARCHIVE_MEMBERS:,}. "
                "Unpack it, and give the folder."
            )
        check_unpacked(sum(entry.file_size for entry in entries), member.size)
        names = {entry.filename.replace("\\", "/").lower() for entry in entries}
        if "xl/workbook.xml" in names or "xl/workbook.bin" in names:
            return "xlsx"
        if "encrypted-package" in names:
            raise InputError(PROTECTED)
        if "content.xml" in names and names & {"mimetype", "meta-inf/manifest.xml"}:
            return "ods"
        if "[content_types].xml" in names:
            raise NoTableError("it is a document, not a workbook. Save the table as CSV or XLSX.")
    return "zip"


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse what unpacks to far more than any table does."""
    if unpacked > limits.UNPACKED_BYTES:
        limit = f"{limits.UNPACKED_BYTES >> 30} GB"
    elif unpacked > max(limits.UNPACKED_FREE_BYTES, limits.UNPACKED_RATIO * packed):
        limit = f"{limits.UNPACKED_RATIO} times its size"
    else:
        return
    raise InputError(
        f"it unpacks to over {limit}, which is the limit. If it does hold records, "
        "give them as plain CSV."
    )


def gunzipped(member: Member) -> Member:
    """What a gzip file holds. It is run through once here, since only that tells its size."""
    size = 0
    with member.open() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        while piece := stream.read(limits.MB):
            size += len(piece)
            check_unpacked(size, packed.tell())

    def unpack() -> IO[bytes]:
        packed = member.open()
        stream = gzip.GzipFile(fileobj=packed, mode="rb")
        stream.myfileobj = cast(io.FileIO, packed)  # so that closing the one closes the other
        return cast(IO[bytes], stream)

    return Member(unpack, size, member.inner)


def zip_members(member: Member, remarks: Remarks) -> Iterator[Member]:
    """The members that may hold data, by name."""
    with member.archive() as archive:
        entries = [(_name(entry), entry) for entry in archive.infolist() if not entry.is_dir()]
        for name, entry in sorted(entries, key=lambda pair: pair[0]):
            if not is_data(name):
                if not re.search(r"(^|/)(\.|__MACOSX)", name):
                    remarks.note(f"Skipped {quoted(name)}: not a data file.")
                continue
            inner = f"{member.inner}/{name}" if member.inner else name
            yield Member(partial(archive.open, entry), entry.file_size, inner)


def _name(entry: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so, and Russian Windows in code page 866."""
    name = entry.filename
    if not entry.flag_bits & 0x800 and not name.isascii():
        raw = name.encode("cp437", errors="replace")
        try:
            name = raw.decode()
        except UnicodeDecodeError:
            name = raw.decode("cp866")
    return name.replace("\\", "/")
