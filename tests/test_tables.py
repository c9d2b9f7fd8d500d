from bdam.tables import aligned, markdown


def test_cells_stay_text_and_the_last_column_wraps():
    rows = [("010", "1.50", "north-west road; b"), ("中\x1b[2J", "", "1e3")]
    assert aligned(("Id", "H", "Plan"), rows, right=[1], wrap=12).splitlines() == [
        "Id            H  Plan",
        "010        1.50  north-west",
        "                 road; b",
        "中\\x1b[2J        1e3",
    ]


def test_markdown_escapes_names_and_needs_no_rows():
    assert markdown(("Name", "H"), [("a|*b*", "1.0")], right=[1]).splitlines()[1:] == [
        "|:---------|----:|",
        r"| a\|\*b\* | 1.0 |",
    ]
    assert markdown(("Name", "H"), [], right=[1]).startswith("| Name")
