"""Sizes beyond which input is refused. Each lies well above real use."""

from georisk.core.language import Message

FILE_BYTES = 2**31  # any one input file; the national ground file has 220 MB
TABLE_BYTES = 2**29  # a table that is read whole
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 20_000
TABLE_CELLS = 50_000_000
WORKBOOK_CELLS = 20_000_000  # from A1 to the farthest value, over all sheets
FILES = 500_000  # in one folder or archive
ARCHIVE_BYTES = 2**34  # all that one archive expands to, with any archives inside it
ARCHIVE_RATIO = 500  # expanded over packed size, once past ARCHIVE_FREE_BYTES
ARCHIVE_FREE_BYTES = 2**26
ARCHIVE_DEPTH = 2  # an archive inside an archive, and no deeper
TOML_BYTES = 2**20
XML_BYTES = 2**25
XML_DEPTH = 50
TREE_DEPTH = 30  # questions on one path of an event tree
TREE_OUTCOMES = 1_000
SAMPLES = 2**20


def too_many_files() -> Message:
    return Message("too-many-files", "holds over {limit:,} files, the limit", limit=FILES)


def file_too_large(limit_bytes: int) -> Message:
    return Message(
        "file-too-large",
        "is larger than the limit of {limit_bytes:,} bytes",
        limit_bytes=limit_bytes,
    )


def archive_too_large(limit_bytes: int) -> Message:
    return Message(
        "archive-too-large", "expands to over {allowed:,} bytes, its limit", allowed=limit_bytes
    )
