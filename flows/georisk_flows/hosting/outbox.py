"""Send the alerts that wait in a folder."""

import os
from datetime import UTC, datetime, timedelta
from typing import Any

from georisk.core.language import Phrase, Text
from georisk.store.folder import Folder
from georisk.store.outbox import deliver
from georisk_flows.hosting.terminal import localised, log
from georisk_tasks.webhook import WEBHOOK_VARIABLE, call_webhook


def send_outbox(folder: Folder, oldest_worth_sending: timedelta = timedelta(days=7)) -> None:
    """Send a folder's alerts. One that cannot be sent waits for the next call, until too old."""

    def send(alert: dict[str, Any]) -> bool:
        text = str(localised(Text(alert.pop("text"), alert.pop("text_ja"))))
        age = datetime.now(UTC) - datetime.fromisoformat(alert["raised_at"])
        if age > oldest_worth_sending:
            log(Phrase("This alert could not be sent in time: {text}", text=text), "red")
            return True
        event = alert.pop("event")
        return call_webhook(event, text, alert)

    deliver(folder, send, has_webhook=bool(os.environ.get(WEBHOOK_VARIABLE)))
