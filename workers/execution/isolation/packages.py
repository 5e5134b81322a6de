"""The versions of the installed packages that a user's code has imported."""

import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType

# What this process uses without importing it, such as a rival's program: name -> version.
_noted: dict[str, str] = {}


def note_version(name: str, version: str) -> None:
    """Have something listed with the packages of this process's runs from now on."""
    _noted[name] = version


class ImportedPackages:
    """Made before the user's code is loaded, to tell its imports from those of tspbench."""

    def __init__(self) -> None:
        self._ours = _top_level_names() - {"numpy"}  # every solver is handed arrays
        self._modules_seen = 0
        self._noted_seen: dict[str, str] = {}

    def listed_if_changed(self) -> str | None:
        """Return them as in `numpy 2.3.1, scipy 1.16.0`; None if nothing was imported since the last call."""
        if len(sys.modules) == self._modules_seen and _noted == self._noted_seen:
            return None
        names = _top_level_names() - self._ours
        own = {name for name in names if not _is_installed(name) and name not in sys.stdlib_module_names}
        # What tspbench had imported already counts if one of the user's modules refers to it.
        for name in own:
            values = list(getattr(sys.modules.get(name), "__dict__", {}).values())
            names |= {value.__name__.partition(".")[0] for value in values if type(value) is ModuleType}
        found = {package for name in names - {"tspbench"} for package in _packages_of(name)}
        found = {each for each in found if each.split()[0].replace("_", "-") not in _noted}
        found |= {f"{name} {version}" for name, version in _noted.items()}
        self._modules_seen, self._noted_seen = len(sys.modules), dict(_noted)
        return ", ".join(sorted(found, key=str.lower))


def _top_level_names() -> set[str]:
    return {name.partition(".")[0] for name in list(sys.modules)}


def _is_installed(name: str) -> bool:
    attributes = getattr(sys.modules.get(name), "__dict__", {})
    path = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), "")
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(str(path)).parts)


@cache
def _packages_of(name: str) -> list[str]:
    if name in sys.stdlib_module_names or not name.isidentifier():
        return []
    # Most packages have the name of their module. Finding the others means reading every list of files.
    with suppress(metadata.PackageNotFoundError):
        return [f"{name} {metadata.version(name)}"]
    owners = _owners().get(name, []) if _is_installed(name) else []
    return [f"{owner} {metadata.version(owner)}" for owner in owners if owner]


@cache
def _owners() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())
