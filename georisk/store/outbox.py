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
_WEBHOOK_MARKER = "has-webhook"  # an empty file, left by any process that has a webhook


def alert_file(
    number: int, event: str, text: Phrase, details: Mapping[str, Any]
) -> tuple[str, bytes]:
    """Return the path and the content of the file that holds an alert until it is sent."""
    alert_id = f"{number:08}-{event}"
    alert = {
        "event": event,
        "text": text,
        "text_ja": text.ja,
        "alert_id": alert_id,
        "raised_at": datetime.now(UTC).isoformat(timespec="seconds"),
        **details,
    }
    return f"{OUTBOX}/{alert_id}.json", json.dumps(alert, ensure_ascii=False).encode()


def deliver(folder: Folder, send: Callable[[dict[str, Any]], bool], *, has_webhook: bool) -> None:
    """Send the waiting alerts in order and delete each, stopping at one that cannot be sent."""
    outbox = folder.inner(OUTBOX)
    names = outbox.names("")
    if has_webhook and _WEBHOOK_MARKER not in names:
        folder.write(f"{OUTBOX}/{_WEBHOOK_MARKER}", b"")
    if _WEBHOOK_MARKER in names and not has_webhook:
        return  # a command run by hand, without the webhook, must not use up a server's alerts
    if not fnmatch.filter(names, "*.json"):
        return
    with locked(outbox):
        for name in fnmatch.filter(outbox.names(""), "*.json"):
            if not send(json.loads(outbox.read(name) or b"{}")):
                break
            outbox.remove(name)
