"""Any table as people save it, turned into checked columns. No agency's format belongs here."""
