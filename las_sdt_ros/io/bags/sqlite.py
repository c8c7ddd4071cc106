"""Reads a bag's SQLite file.

rosbags' own reader puts the path into a URI unquoted, and stops at a type with no definition.
"""

import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path

from rosbags.interfaces import Connection, ConnectionExtRosbag2, MessageDefinition
from rosbags.interfaces import MessageDefinitionFormat as Format
from rosbags.rosbag2.metadata import parse_qos

_FORMATS = {"ros2msg": Format.MSG, "ros2idl": Format.IDL}


class SqliteReader:
    storage = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self._database = sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)
        try:
            self.connections = self._connections()
        except Exception:
            self.close()
            raise
        self.message_count = sum(each.msgcount for each in self.connections)

    def _rows(self, table: str) -> list[dict[str, str]]:
        cursor = self._database.execute(f"SELECT * FROM {table}")
        return [dict(zip([c[0] for c in cursor.description], row, strict=True)) for row in cursor]

    def _connections(self) -> list[Connection]:
        query = self._database.execute
        counts = dict(query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        defined = query("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone()
        definitions = {
            row["topic_type"]: MessageDefinition(kind, row["encoded_message_definition"])
            for row in (self._rows("message_definitions") if defined else ())
            if (kind := _FORMATS.get(row["encoding"]))
        }
        return [
            Connection(
                int(row["id"]),
                row["name"],
                row["type"],
                definitions.get(row["type"], MessageDefinition(Format.NONE, "")),
                row.get("type_description_hash", ""),
                counts.get(row["id"], 0),
                ConnectionExtRosbag2(
                    row["serialization_format"], parse_qos(row.get("offered_qos_profiles", ""))
                ),
                self,
            )
            for row in self._rows("topics")
        ]

    def messages(self, wanted: Collection[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
        by_id = {each.id: each for each in wanted}
        found = self._database.execute(
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({', '.join(map(str, by_id))}) ORDER BY timestamp, id"
        )
        return ((by_id[number], time, data) for number, time, data in found)

    def close(self) -> None:
        self._database.close()
