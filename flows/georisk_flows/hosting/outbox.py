"""Send the alerts that wait in a folder."""

import os
from datetime import UTC, datetime, timedelta
from typing import Any

from georisk.core.language import Phrase, Text
from georisk.store.folder import Folder
from georisk.store.outbox import deliver
from georisk_flows.hosting.terminal import localised, log
from georisk_tasks.webhook import WEBHOOK_VARIABLE, call_webhook


def send_outbox(folder: Folder, worth_sending: timedelta = timedelta(days=7)) -> None:
    """One that cannot be sent is tried again the next time, for as long as it is worth it."""

    def send(message: dict[str, Any]) -> bool:
        text = str(localised(Text(message.pop("text"), message.pop("text_ja"))))
        if datetime.now(UTC) - datetime.fromisoformat(message["raised_at"]) > worth_sending:
            log(Phrase("This alert could not be sent in time: {text}", text=text), "red")
            return True
        return call_webhook(message.pop("event"), text, message)

    deliver(folder, send, has_webhook=bool(os.environ.get(WEBHOOK_VARIABLE)))
