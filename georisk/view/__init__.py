"""The dashboard: the report's own page, served, with every asset and the newest results."""
