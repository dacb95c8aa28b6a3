"""Bytes to text, whatever wrote them."""

import codecs
import re
import unicodedata

from surrogates.diagnostics import Diagnostic

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_PADDING = re.compile(r'\x00(?<!\x00\x00)\x00*+(?=[\s,;|"]|$)')
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, list[Diagnostic]]:
    """The text with plain line ends, and a note if its encoding was a guess."""
    notes = []
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = _guessed_code_page(data)
        guess = f"{source} is not valid UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
        notes.append(Diagnostic(guess, "guessed-encoding"))
    try:
        text = data.decode(encoding, errors="replace")
    except LookupError:
        raise ValueError(f"There is no text encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    if text.count("\0", 0, 4096) > 8:
        raise ValueError(f"{source} is not a text file, nor of a format that can be read. Save it as CSV or NetCDF.")
    return plain_text(text), notes


def plain_text(text: str) -> str:
    """Without byte-order marks, NUL padding, colour codes or Markdown fences, and with one kind of line end."""
    text = _PADDING.sub("", text.replace("\ufeff", ""))
    text = re.sub("\r+\n|\r", "\n", text)
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = _FENCE.sub("", _COLOUR.sub("", text))
    return unicodedata.normalize("NFC", text)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for encoding, high_bytes, low_bytes in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high_bytes.count(0) > 0.6 * len(high_bytes) and low_bytes.count(0) < 0.1 * len(low_bytes):
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) else None
    return "utf-8"


def _guessed_code_page(data: bytes) -> str:
    """Western text has its accents among plain letters; other scripts come in runs of high bytes."""
    as_utf8 = data[:1_000_000].decode("utf-8", errors="replace")
    # A stray byte among valid UTF-8. Two-byte code pages make some valid pairs by chance, hence the margin.
    if 0 < 4 * as_utf8.count("\ufffd") <= len(re.findall("[^\0-\x7f]", as_utf8)) + 1:
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{4}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:1_000_000])
    best = from_bytes(b" ".join(words[:2000]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
