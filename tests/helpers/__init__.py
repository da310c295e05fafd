"""What several test files share. `ROOT` is the checkout."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
