"""A bag's topics by its metadata alone, which needs no library."""

from pathlib import Path

import yaml

from ...pipeline.settings import InputError


class Contents:
    def __init__(self, path: Path) -> None:
        self.path, metadata = path, (path if path.is_dir() else path.parent) / "metadata.yaml"
        if not path.exists():
            raise InputError(f"{path}: no such bag")
        try:
            listed = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
            topics = (each["topic_metadata"] for each in listed["topics_with_message_count"])
            self.types: dict[str, str] = {each["name"]: each["type"] for each in topics}
        except (OSError, yaml.YAMLError, KeyError, TypeError):
            raise InputError(f"{metadata}: cannot be read; ros2 bag reindex can write it") from None
