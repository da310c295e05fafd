"""Write the file that a command was asked for."""

import os
from contextlib import suppress
from pathlib import Path

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError


def write_file(file: Path, data: bytes) -> None:
    """Write a file whole or not at all. A failure is an `InputError` that names the file."""
    staged = file.parent / f".georisk-{os.getpid()}.tmp"
    try:
        staged.write_bytes(data)
        staged.replace(file)
    except OSError as error:
        with suppress(OSError):
            staged.unlink()
        hint = (
            Phrase("; is it open in another program?") if isinstance(error, PermissionError) else ""
        )
        raise InputError.at(
            Message(
                "file-unwritable",
                "cannot be written: {reason}{hint}",
                reason=error.strerror,
                hint=hint,
            ),
            str(file),
        ) from None
