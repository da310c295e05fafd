"""Decode bytes to text, in whichever encoding a Japanese PC saved them."""

import codecs
import re
import tomllib
import unicodedata
from typing import Any

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError

_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")
_UNASSIGNED = re.compile("[\x80\uf8f0-\uf8f3]")  # bytes that cp932 decodes, but no one types
_FULL_WIDTH = {0xFF00 + n: 0x20 + n for n in range(1, 95)} | {0x3000: 0x20}
# A comment or literal string, a string that may have escapes, or other text that is not ASCII.
_TOML_PIECE = re.compile(
    r"""(?P<literal>\#.*|'{3}[\s\S]*?'{3}|"{3}[\s\S]*?"{3}|'[^'\n]*')
    | (?P<string>"(?:[^"\\\n]|\\.)*+"(?=[^\S\n]*(?:[,\]}\#]|$)) | "[^"\n]*")
    | [^\x00-\x7f]+""",
    re.VERBOSE | re.MULTILINE,
)
_TOML_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})')


def encoding_of(data: bytes, *, partial: bool = False) -> str | None:
    """Return the encoding that reads `data`, or None. `partial` data may end inside a character."""
    if data.isascii() and b"\0" not in data:
        return "utf-8-sig"

    def text_in(encoding: str) -> str | None:
        try:
            return codecs.getincrementaldecoder(encoding)().decode(data, final=not partial)
        except UnicodeError:
            return None

    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        candidates = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif b"\0" in data:
        # UTF-16 without a mark: the zero halves of its ASCII characters tell the byte order.
        is_little_endian = data[1:4096:2].count(0) > data[0:4096:2].count(0)
        candidates = ["utf-16-le" if is_little_endian else "utf-16-be"]
        if not re.search("[\r\n]", text_in(candidates[0]) or ""):
            return None
    else:
        candidates = ["utf-8-sig", "cp932", "euc_jp"]
    for encoding in candidates:
        text = text_in(encoding)
        if text is None or "\0" in text:
            continue
        if encoding == "cp932" and _UNASSIGNED.search(text):
            continue
        # EUC-JP often passes as cp932, as a run of half-width kana.
        if encoding == "cp932" and _HALF_WIDTH_KANA.search(text) and text_in("euc_jp"):
            return "euc_jp"
        return encoding
    return None


def decode(data: bytes, name: str) -> str:
    encoding = encoding_of(data)
    if encoding is None:
        message = Message(
            "encoding-unknown",
            "is damaged, or not text in UTF-8, UTF-16 or Shift_JIS; save it again as UTF-8",
        )
        raise InputError.at(message, name, _first_bad_line(data))
    return data.decode(encoding).lstrip("\ufeff")


def _first_bad_line(data: bytes) -> int | None:
    """Return the number of the line at which the encoding that gets farthest fails."""
    reached = 0
    for encoding in ("utf-8", "cp932"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError as error:
            reached = max(reached, error.start)
    return data.count(b"\n", 0, reached) + 1 if reached and b"\0" not in data else None


def plain(text: str) -> str:
    """Return the text with full-width letters and digits as ASCII, and no space round it."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFKC", text).strip()


def identifier(text: str) -> str:
    """Return one spelling for ids that look alike. Unlike `plain`, this keeps ① apart from 1."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    """Parse TOML as it is typed on Japanese Windows, with full-width signs and pasted paths."""
    if len(data) > limits.TOML_BYTES:
        raise InputError.at(limits.file_too_large(limits.TOML_BYTES), name)
    text = decode(data, name).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(_TOML_PIECE.sub(_as_meant, text))
    except RecursionError:
        raise InputError.at(
            Message("toml-too-deep", "is not valid TOML: it is nested too deeply"), name
        ) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))  # the error has no attribute for the line
        lines = text.split("\n")
        line = f": {lines[int(place[1]) - 1].strip():.80}" if place else ""
        message = Message(
            "toml-invalid", "is not valid TOML: {error}{line}", error=error, line=line
        )
        raise InputError.at(message, name) from None


def _as_meant(piece: re.Match[str]) -> str:
    """Return a piece of TOML with a path's backslashes, or full-width syntax, put right."""
    if string := piece["string"]:
        # A pasted Windows path holds no escapes: "hazard\new" must not gain a line break.
        is_path = "\\" in _TOML_ESCAPE.sub("", string[1:-1])
        return re.sub(r'\\(?!".)', "/", string) if is_path else string
    return piece["literal"] or unicodedata.normalize("NFKC", piece[0])
