"""Read an XML file as a tree, without loading any DTD or entity."""

import math
from xml.etree.ElementTree import Element, ParseError, fromstring

from georisk.core import limits
from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.files import SourceFile
from georisk.tables.text import decode, plain


def read_document(file: SourceFile, root_tag: str, what: str) -> Element:
    """Return the root, which must be `root_tag`. `what` names that kind of document in an error."""
    # Republished files are UTF-8 and still declare Shift_JIS; given text, the parser ignores that.
    text = decode(file.read_bytes(limits.XML_BYTES), file.name).lstrip()
    # The parser never fetches a DTD. Declarations in the file are all that could make it expand.
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError.at(
            Message(
                "xml-entities",
                "declares entities or attributes of its own, which are never read; remove them",
            ),
            file.name,
        )
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError.at(
            Message(
                "xml-malformed",
                "is not well-formed XML ({error}); export or download it again",
                error=error,
            ),
            file.name,
        ) from None
    level = [root]
    for _ in range(limits.XML_DEPTH):
        level = [child for parent in level for child in parent]
    if level:
        raise InputError.at(
            Message(
                "xml-too-deep", "is over {limit} elements deep, the limit", limit=limits.XML_DEPTH
            ),
            file.name,
        )
    if root.tag != root_tag:
        raise InputError.at(
            Message(
                "xml-other-document",
                "is not {what}: its root is <{tag:.60}>",
                what=what,
                tag=root.tag,
            ),
            file.name,
        )
    return root


def text_of(parent: Element, path: str) -> str:
    return plain(parent.findtext(path) or "")


def number_of(parent: Element, path: str) -> float:
    """Return an element's number, or NaN where it is absent, empty or no number."""
    text = parent.findtext(path) or "nan"
    try:
        value = float(text if text.isascii() else plain(text))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
