"""What a flow runs inside: Prefect's API, serving, privacy and the terminal. No flow is here."""
