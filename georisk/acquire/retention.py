"""Delete what the study's retention no longer keeps of what was fetched and polled."""

from datetime import datetime

from georisk.acquire.polling import forget_telegrams
from georisk.acquire.replies import REPLIES, Replies
from georisk.acquire.status import fetch_folder
from georisk.store.lock import locked
from georisk.study.load import Study


def forget_fetched(study: Study, before: datetime) -> None:
    """Delete the replies and telegrams that came before a time and are no longer needed."""
    settings = study.settings
    folder = fetch_folder(study)
    if folder.names(REPLIES):
        with locked(folder, most_seconds=60 * settings.serve.wait_minutes):
            Replies(folder).forget(before, transient_prefix=settings.fetch.rain_url.rstrip("/"))
    forget_telegrams(study, before)
