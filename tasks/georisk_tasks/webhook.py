"""Call the operator's webhook. Its address is a secret, so it comes from the environment."""

import html
import os
import sys
import time
from collections.abc import Mapping

import httpx

from georisk.acquire.web import web_client

WEBHOOK_VARIABLE = "GEORISK_WEBHOOK_URL"
_PAUSES_SECONDS = (0, 1, 4)  # before each attempt
_LONGEST_TEXT = 2000


def call_webhook(event: str, text: str, details: Mapping[str, object]) -> bool:
    """Post an event to the webhook, if there is one, and return False if it did not arrive.

    This never raises, so that a run that has published its results stays a success.
    """
    if not (address := os.environ.get(WEBHOOK_VARIABLE)):
        return True
    # Chat services show `text`, and would read <...> in it as a link or a mention.
    message = {"event": event, "text": html.escape(text[:_LONGEST_TEXT], quote=False), **details}
    for pause_seconds in _PAUSES_SECONDS:
        time.sleep(pause_seconds)
        try:
            with web_client(timeout_seconds=10) as client:
                reply = client.post(address, json=message, follow_redirects=False)
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            reason = type(error).__name__  # its message can hold the address
            continue
        if reply.is_success:
            return True
        reason = f"status {reply.status_code}"
        if reply.status_code < 500 and reply.status_code != 429:
            break
    print(f"georisk: the webhook in {WEBHOOK_VARIABLE} was not told ({reason})", file=sys.stderr)
    return False
