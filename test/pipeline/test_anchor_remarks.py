from las_sdt_ros.pipeline.outputs import remarks


def test_each_condition_has_one_line_with_a_count_and_the_first_ids():
    troubles = {"B": "silent"} | {f"A{i}": "never heard" for i in range(940)}
    first = ", ".join(f"A{i}" for i in range(12))
    assert remarks.anchors(troubles) == [
        "anchor 'B': silent",
        f"940 anchors: never heard ({first} and 928 more)",
    ]
    assert remarks.anchors({}) == []
