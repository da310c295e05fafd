"""Where to look first: the last good run, met with the newest observations."""
