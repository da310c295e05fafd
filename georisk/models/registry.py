"""The kinds of asset. A new kind is one module, and its name here."""

from importlib import import_module

from georisk.models.kind import AssetKind

_MODULES = ("buildings", "liquefaction", "bridges", "piers", "earthfills", "slopes", "general")

KINDS: dict[str, AssetKind] = {
    name: import_module(f"georisk.models.{name}").KIND for name in _MODULES
}
