"""A file's bytes, taken out of whatever archive they were downloaded in."""

import codecs
import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLParser
from xml.parsers.expat import ErrorString

from zonation.errors import ZonationError, input_error, listed
from zonation.io.tables.table import UnsettledError, choose
from zonation.limits import MAX_FILE_BYTES
from zonation.paths import plain_name

ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_EXCEL_XML = re.compile(rb"<(\w+:)?Workbook\b[^>]*schemas-microsoft-com:office:spreadsheet")
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
# What comes along in an archive without being the data.
_COMPANIONS = {".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qml", ".qmd", ".xsd"}
_PAPERS = {".pdf", ".md", ".html", ".png", ".jpg", ".gif", ".doc", ".docx"}
_PAPER_NAMES = ("readme", "licen", "copying", "citation")


@dataclass(frozen=True)
class FileContent:
    path: Path
    data: bytes
    packed: bool = False
    member: str | None = None  # its name in a zip archive
    companions: dict[str, bytes] = field(default_factory=dict)  # a zipped shapefile's, by suffix

    @property
    def workbook_kind(self) -> str | None:
        data = self.data
        if data.startswith(ZIP_SIGNATURE):
            if b"META-INF/manifest.xml" in data and b"content.xml" in data:
                return "ods"
            if b"xl/workbook" in data:
                return "xlsb" if b"xl/workbook.bin" in data else "xlsx"
        if data.startswith(_OLD_OFFICE):
            return "xls"
        opening = data[:2000].replace(b"\0", b"")
        return "Excel XML" if _EXCEL_XML.search(opening) else None


def load(path: Path, member: str | None = None) -> FileContent:
    """The content of a plain, gzip, bzip2, xz or zip file. `member` picks from a zip archive."""
    try:
        if not path.is_file():
            raise input_error(path, "this is not a file." if path.exists() else "no such file.")
        check_size(path, path.stat().st_size)
        content = FileContent(path, path.read_bytes())
    except OSError as error:
        raise input_error(path, f"the file cannot be read: {error.strerror or error}.") from None
    for signature, module in _COMPRESSORS.items():
        if content.data.startswith(signature):
            content = FileContent(path, _decompressed(content, module), packed=True)
    if content.data.startswith(ZIP_SIGNATURE) and not content.workbook_kind:
        content = _unzipped(content, member)
    if not content.data or content.data.isspace():
        raise input_error(path, "the file is empty.")
    return content


def check_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        limit = f"{MAX_FILE_BYTES / 1024**3:g} GB"
        raise input_error(path, f"it holds more than the limit of {limit}. Use a part of it.")


@contextmanager
def damage_reported(path: Path, kind: str) -> Iterator[None]:
    """Guards a library's decoder, which meets a damaged file with an exception of any type."""
    try:
        yield
    except ZonationError:
        raise
    except BaseException as error:
        # A library written in Rust reports a panic by an exception of its own, outside Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"this {kind} is damaged or cut short ({error}). Download or save it again."
        raise input_error(path, cause) from None


def _decompressed(content: FileContent, module: str) -> bytes:
    unpacked = io.BytesIO()
    with (
        damage_reported(content.path, "compressed file"),
        import_module(module).open(io.BytesIO(content.data)) as stream,
    ):
        while block := stream.read(1 << 24):
            check_size(content.path, unpacked.tell() + len(block))
            unpacked.write(block)
    return unpacked.getvalue()


def _unzipped(content: FileContent, member: str | None) -> FileContent:
    path = content.path
    with damage_reported(path, "zip archive"), zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        check_size(path, sum(entry.file_size for entry in archive.infolist()))
        names = archive.namelist()
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise input_error(path, "this kind of document is not read. Save it as xlsx or CSV.")
        files = [name for name in names if _may_be_data(name)]
        # With one file, `member` may name a layer or a sheet inside it.
        chosen = choose(path, "file", files, files, member if files[1:] else None)
        stem = PurePosixPath(chosen).with_suffix("")
        companions = {
            each.suffix.lower(): archive.read(str(each))
            for each in map(PurePosixPath, names)
            if each.suffix.lower() in _COMPANIONS and each.with_suffix("") == stem
        }
        return FileContent(path, archive.read(chosen), True, chosen, companions)


def _may_be_data(name: str) -> bool:
    folded = PurePosixPath(name.lower())
    return not (
        name.endswith("/")
        or folded.name.startswith((".", *_PAPER_NAMES))
        or folded.name.endswith(".shp.xml")
        or folded.suffix in _COMPANIONS | _PAPERS
    )


# Works out how a text file is encoded.

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8_r", "cp866", "mac_roman", "cp850"),
)
# XML may name its code page. A claim of UTF-8 or UTF-16 is checked instead of trusted.
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?![uU][tT][fF])([\w.-]+)")
_SAMPLE_BYTES = 1 << 15
_BLOCK_BYTES = 1 << 22


def as_utf8(
    path: Path,
    data: bytes,
    encoding: str | None = None,
    sense: Callable[[str], int] = lambda text: 0,
) -> tuple[bytes, str, bool]:
    """The text in UTF-8, the encoding it had, and whether that is a guess.

    Nothing marks a code page. `sense` rates a decoding of the file's opening, to tell them apart.
    """
    known = encoding or _marked(data)
    if not known and b"\0" in data.rstrip(b"\0"):
        raise input_error(
            path,
            "the file contains NUL (zero) bytes. It is damaged, or is in a format that zonation "
            "does not read.",
        )
    if known in (None, "utf-8") and not _is_utf8(path, data):
        # A stray byte, as where a field was cut within a letter, does not make it a code page.
        mended = data.decode(errors="replace")
        stray = mended.count("\ufffd")
        if len(mended) - len(mended.encode("ascii", "ignore")) >= 4 * stray:
            return as_utf8(path, mended.encode())[0], "utf-8", True
    chosen = known or ("utf-8" if _is_utf8(path, data) else _code_page(data, sense))
    try:
        if codecs.lookup(chosen).name != "utf-8" or (known and not _is_utf8(path, data)):
            data = data.decode(chosen).encode()
    except LookupError:
        raise UnsettledError(
            path, f"'{chosen}' is not a known encoding.", "encoding", "utf-8"
        ) from None
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)]
        cause = f"the text is not valid {chosen}: it is damaged, or in another encoding."
        line = before.count(b"\n") + 1
        raise UnsettledError(path, cause, "encoding", "cp1252", f"line {line}") from None
    if b"\0" in data:
        raise input_error(
            path, "the text contains NUL (zero) bytes, so it is damaged. Save it again."
        )
    # Joined files have a byte-order mark at each join. DOS programs end a file with Ctrl-Z.
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a")
    return data, chosen, not known and chosen != "utf-8"


def guess_warning(encoding: str) -> str:
    return f"The text is not valid UTF-8. It was read as {encoding}, so names may be misspelled."


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if declared := _DECLARED.match(data):
        return declared[1].decode()
    # UTF-16 without its mark: every other byte of digits and Latin letters is zero.
    even, odd = data[:2000:2], data[1:2000:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _is_utf8(path: Path, data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(data[start : start + _BLOCK_BYTES])
    except UnicodeDecodeError:
        return False
    unfinished = decoder.getstate()[0]
    if unfinished and not data[: -len(unfinished)].isascii():
        raise input_error(path, "the file is cut short in the middle of a letter.")
    return not unfinished


def _code_page(data: bytes, sense: Callable[[str], int]) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    pages = [page for page in _CODE_PAGES if _decodes(data, page)]
    ratings = [sense(data[:_SAMPLE_BYTES].decode(page, "ignore")) for page in pages]
    pages = [page for page, rating in zip(pages, ratings, strict=True) if rating == max(ratings)]
    # Latin scripts have an accented letter here and there; other scripts have runs of them.
    if len(pages) == 1 or (pages[0] == "cp1252" and not re.search(rb"[\x80-\xff]{4}", sample)):
        return pages[0]

    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


# Loads users' XML. Entities and external references are refused.


def elements_of(path: Path) -> Iterator[Element]:
    return closed_elements(path, as_utf8(path, load(path).data)[0])


def closed_elements(path: Path, utf8: bytes) -> Iterator[Element]:
    """Each element as its end tag is read, so that a large file need not be held whole."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, iterparse

    text = utf8.lstrip()
    blank_lines = utf8.count(b"\n", 0, len(utf8) - len(text))
    # Only a DOCTYPE can declare entities. Without one, the much faster compiled parser is safe.
    is_plain = text.startswith(b"<") and b"\0" not in text and b"<!DOCTYPE" not in text
    parser: Any = (XMLParser if is_plain else DefusedXMLParser)(encoding="utf-8")
    try:
        for _, element in iterparse(io.BytesIO(text), parser=parser):
            yield element
    except DefusedXmlException:
        cause = "XML entities and external references are not accepted. Remove its DOCTYPE."
        raise input_error(path, cause) from None
    except ParseError as error:
        cause = f"the XML is damaged or cut short ({ErrorString(error.code)})."
        raise input_error(path, cause, f"line {error.position[0] + blank_lines}") from None


# Layers and rasters that come in a zip archive, with the files that go with them.


@contextmanager
def unpacked(path: Path, *groups: Sequence[str]) -> Iterator[dict[str, Path]]:
    """Unpacks the data sets of an archive, and yields their paths by their names in it.

    Each group is a list of suffixes. Only the first group that matches any member is used.
    """
    with tempfile.TemporaryDirectory(prefix="zonation-", ignore_cleanup_errors=True) as folder:
        with damage_reported(path, "zip archive"), zipfile.ZipFile(path) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()))
            entries = {
                PurePosixPath(entry.filename.replace("\\", "/")): entry
                for entry in archive.infolist()
                if not entry.is_dir()
            }
            # macOS adds a hidden twin of each file.
            names = [name for name in entries if not name.name.startswith(".")]
            chosen = next(filter(None, (_datasets(names, group) for group in groups)), None)
            if not chosen:
                held = listed((name.name for name in names), 10) or "nothing"
                raise input_error(
                    path, f"the archive has no {groups[0][0]} file or similar file. It holds {held}"
                )
            members = {}
            for number, dataset in enumerate(chosen):
                home = Path(folder, str(number))
                members[str(dataset)] = home / plain_name(dataset.name)
                for name in names:
                    if target := _target(name, dataset):
                        (home / target).parent.mkdir(parents=True, exist_ok=True)
                        with (
                            archive.open(entries[name]) as packed,
                            (home / target).open("wb") as out,
                        ):
                            shutil.copyfileobj(packed, out)
        yield members


def _datasets(names: list[PurePosixPath], suffixes: Sequence[str]) -> list[PurePosixPath]:
    """The files and folders with one of the suffixes. A file geodatabase is a folder."""
    candidates = (each for name in names for each in (name, name.parent))
    return list(dict.fromkeys(each for each in candidates if each.suffix.lower() in suffixes))


def _target(name: PurePosixPath, dataset: PurePosixPath) -> Path | None:
    """Where a member goes if it is part of the data set. The archive's folders are not kept."""
    if name.parent == dataset:
        return Path(plain_name(dataset.name), plain_name(name.name))
    if name.parent == dataset.parent and name.name.startswith(f"{dataset.stem}."):
        return Path(plain_name(name.name))
    return None
