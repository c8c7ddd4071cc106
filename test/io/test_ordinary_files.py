"""Tables as other programs write them give the clean file's result, or name the cause."""

import gzip
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from driving import table

from las_sdt_ros.io.config import read_anchors
from las_sdt_ros.pipeline.settings import InputError

COLUMNS = ["round", "time", "anchor_id", "toa_m", "doppler_mps"]


@pytest.fixture
def rows(las):
    las("simulate", "-o", "run.csv", "--duration", 1, "-p", "reflections:=0")
    return [[row[name] for name in COLUMNS] for row in table("run.csv")]


def text(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in (header, *rows))


def solved(las, content, anchors="config/hall_anchors.csv"):
    Path("input").write_bytes(content if isinstance(content, bytes) else content.encode())
    printed = las("solve", "input", "-o", "fixes.csv", "-p", f"anchors_file:={anchors}")
    return [
        [float(row[axis] or "nan") for axis in "xyz"] for row in table("fixes.csv")
    ], printed.err


def workbook(rows):
    book = openpyxl.Workbook()
    for row in (COLUMNS, *([int(a), float(b), c, float(d), float(e)] for a, b, c, d, e in rows)):
        book.active.append(row)
    book.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


def in_ms(rows):
    return [[row[0], float(row[1]) * 1e3, *row[2:]] for row in rows]


def iso(row):
    return datetime.fromtimestamp(1.7e9 + float(row[1]), timezone.utc).isoformat()


FORMS = {
    "units in the header": lambda rows: text(
        ["round", "time [ms]", "anchor_id", "TOA (m)", "Doppler (m/s)"], in_ms(rows)
    ),
    "units in a row": lambda rows: text(COLUMNS, [["", "ms", "", "m", "m/s"], *in_ms(rows)]),
    "other names": lambda rows: text(["epoch", "t", "beacon", "pseudorange", "doppler"], rows),
    "workbook": workbook,
    "gzip": lambda rows: gzip.compress(text(COLUMNS, rows).encode()),
    "ISO stamps": lambda rows: text([*COLUMNS, "stamp"], [[*row, iso(row)] for row in rows]),
    "by anchor": lambda rows: text(COLUMNS, sorted(rows, key=lambda row: row[2])),
    "newest first": lambda rows: text(COLUMNS, rows[::-1]),
    "cut": lambda rows: text(COLUMNS, rows) + "20,1.0",
    "hex ids": lambda rows: text(COLUMNS, [[*r[:2], f"0x00{r[2].lower()}", *r[3:]] for r in rows]),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_gives_the_clean_files_fixes(las, rows, form):
    expected, _ = solved(las, text(COLUMNS, rows))
    found, warnings = solved(las, FORMS[form](rows))
    np.testing.assert_allclose(found, expected, atol=1e-3, equal_nan=False)
    assert ("last line is cut" in warnings) == (form == "cut")


def test_times_in_another_unit_are_named(las, rows):
    Path("input.csv").write_text(text(COLUMNS, in_ms(rows)))
    assert "time is in ms" in las("solve", "input.csv", "-o", "fixes.csv", status=1).err


def test_unknown_ids_are_shown_beside_the_configured_ones(las, rows):
    _, warnings = solved(las, text(COLUMNS, rows).replace(",A", ",tag"))
    assert "unknown ids: tag0, tag1" in warnings
    assert "the configured ones are A0, A1" in warnings


def test_a_height_is_read_under_its_usual_names_or_else_warned_of(tmp_path, caplog):
    path = tmp_path / "anchors.csv"
    for label, value in (("z (m)", 2.5), ("height", 2.5), ("Z [mm]", 2500)):
        path.write_text(f"anchor_id,x,y,{label}\nA,1,2,{value}\n")
        assert read_anchors(path)[0].position == (1, 2, 2.5)
    path.write_text("id,x,y,z_surveyed\nA,1,2,2.5\n")
    read_anchors(path)
    assert "'z_surveyed' is ignored; was z meant?" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"id,latitude,longitude\nA,52.1,4.3\n", "latitude and longitude"),
        (gzip.compress(b"id,x,y\n" + (b" " * 999 + b"\n") * 20_000), "unpacks to over"),
        (b"PK\x03\x04 but no workbook", "cannot be read as an .xlsx"),
    ],
    ids=["degrees", "gzip", "zip"],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    (tmp_path / "anchors").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_anchors(tmp_path / "anchors")
