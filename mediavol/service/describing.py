"""A volume and its files as JSON values, the same for the command line, the mount and HTTP."""

from typing import Any

from mediavol.media.volume import Volume


def describe(volume: Volume) -> dict[str, Any]:
    description = {**volume.info(), "file_count": len(volume.entries(measure=False))}
    if space := volume.space():
        description |= {"total_bytes": space.total, "free_bytes": space.free}
    return description


def listing(volume: Volume) -> dict[str, Any]:
    return {**volume.info(), "files": [entry.to_json() for entry in volume.entries()]}
