"""An alert is a file until it has been sent, so that neither a kill nor an outage loses it."""

import fnmatch
import json
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

from georisk.core.language import Phrase
from georisk.store.folder import Folder
from georisk.store.lock import locked

OUTBOX = "outbox"
_HAS_WEBHOOK = "has-webhook"


def letter(number: int, event: str, text: Phrase, details: Mapping[str, Any]) -> tuple[str, bytes]:
    """Its path and its content."""
    alert_id, now = f"{number:08}-{event}", datetime.now(UTC).isoformat(timespec="seconds")
    message = {"event": event, "text": text, "text_ja": text.ja, "alert_id": alert_id}
    content = json.dumps({**message, "raised_at": now, **details}, ensure_ascii=False)
    return f"{OUTBOX}/{alert_id}.json", content.encode()


def deliver(folder: Folder, send: Callable[[dict[str, Any]], bool], *, has_webhook: bool) -> None:
    """In order, stopping at one that cannot be sent.

    Someone who runs the command by hand, without the webhook, must not use up a server's alerts.
    """
    outbox = folder.inner(OUTBOX)
    names = outbox.names("")
    if has_webhook and _HAS_WEBHOOK not in names:
        folder.write(f"{OUTBOX}/{_HAS_WEBHOOK}", b"")
    if (_HAS_WEBHOOK in names and not has_webhook) or not fnmatch.filter(names, "*.json"):
        return
    with locked(outbox):
        for name in fnmatch.filter(outbox.names(""), "*.json"):
            if not send(json.loads(outbox.read(name) or b"{}")):
                break
            outbox.remove(name)
