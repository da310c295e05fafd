"""The kinds of asset. A new kind is one package, and its name here."""

from georisk.models import bridges, buildings, earthfills, general, liquefaction, piers, slopes
from georisk.models.kind import AssetKind

KINDS: dict[str, AssetKind] = {
    package.KIND.name: package.KIND
    for package in (buildings, liquefaction, bridges, piers, earthfills, slopes, general)
}
