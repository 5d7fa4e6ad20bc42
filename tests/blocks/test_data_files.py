"""Records as spreadsheets, loggers and oscilloscopes write them."""

import pytest
from building import block, run
from exactsim.engine import ModelError

# Each holds a level of 1.5, 2.5 and -1 at 0, 0.5 and 90 seconds.
FORMS = [
    "t,level\n0,1.5\n0.5,2.5\n90,-1\n",
    "t;level;\r\n0;1,5;\r\n\r\n;;\r\n0,5;2,5;\r\n90;-1;\r\n",
    "sep=;\nt;level\n0;1,5\n0,5;2,5\n90;−1",
    "t\tother\tlevel\n0\t\t1,5\n0,5\t7\t2,5\n90\t8\t-1\n",
    "  t   level\n  0   1,5\n0,5   2,5\n 90    -1\n",
    "# t level\n0 1.5\n# paused\n5e-1 +2.5\n9.0E+01 -1\n",
    't,level\n"0","1,5"\n"0,5","2,5"\n"90","-1"\n',
    "Run 7\n2024\nRecord Length,3\n\nTime,Level (m)\ns,m\n0, 1.5\n.5, 2.5\n90, -1\n",
    "t,level\n23:58:00,1.5\n23:58:00.5,2.5\n23:59:30,-1\n",
    "t;level\n58:00,0;1,5\n58:00,5;2,5\n59:30,0;-1\n",
    "t,level\n2024-02-29T23:59:00Z,1.5\n2024-03-01T00:59:00.5+01:00,2.5\n2024-03-01T00:00:30Z,-1\n",
    "t;level\n01.02.2024 23:59:00;1,5\n01.02.2024 23:59:00,5;2,5\n02.02.2024 00:00:30;-1\n",
    "t,level\n1/2/2024 11:59:00 AM,1.5\n1/2/2024 11:59:00.5 AM,2.5\n1/2/2024 12:00:30 PM,-1\n",
    "date,time,level\n2024/01/31,10:00:00,1.5\n2024/01/31,10:00:00.5,2.5\n2024/01/31,10:01:30,-1\n",
    "t level\n2024-01-31 10:00:00 1.5\n2024-01-31 10:00:00.5 2.5\n2024-01-31 10:01:30 -1\n",
]


def played(tmp_path, content, column="level"):
    (path := tmp_path / "log.csv").write_bytes(content)
    return run({"y": block("data", file=str(path), column=column)}, duration=100)


@pytest.mark.parametrize("text", FORMS)
def test_each_form_gives_the_same_record(tmp_path, text):
    assert played(tmp_path, text.encode()).at("y", [0, 0.25, 0.5, 90]) == pytest.approx(
        [1.5, 2, 2.5, -1]
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_column_is_found_by_its_name_in_any_encoding(tmp_path, encoding):
    content = "时间,水位,转速\n0,1,2\n".encode(encoding)
    assert played(tmp_path, content, "转速")["y"][0] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,y\n0,1\n1,\n2,3\n", "line 3: a number is missing"),
        ("t,y\n0,\n1,2\n2,3\n", "line 2: a number is missing"),
        ("t,y\n,1\n1,2\n2,3\n", "line 2: a number is missing"),
        ("t,y\n0,NaN\n1,2\n2,3\n", 'line 2: "NaN"'),
        ("t,y\n0,1\n1,#N/A\n2,3\n", "line 3"),
        ("t a b\n0 1 2\n1 3\n", "line 3: a number is missing"),
        ("t,y\n0,1\n2,2\n\n1,3\n", "line 5: time runs backwards"),
        ("t,y\n23:59:59,1\n00:00:01,2\n", "midnight"),
        ("t,y\n0,0,1,5\n0,5,2,5\n", "decimals"),
        ("0,0,1,5\n0,5,2,5\n1,0,3,5\n", "decimal marks"),
        ('t,y\n0,999\n1,"1,234"\n', "thousands"),
        ("t;y\n0;2,5\n1;1.234\n", "line 3"),
        ("t,y\n01/02/2024,1\n01/03/2024,2\n", "day first or month first"),
        ("t,y\n10:30,1\n10:31,2\n", "hours and minutes"),
        (",time,y\n0,0.0,5\n1,0.1,6\n", "counts rows"),
        ("t,y\nn/a,1\n1,2\n", 'line 2: "n/a" is not a time'),
        ("y,time\n1,0\n2,1\n", "not in the first column"),
        ("only,words\n", "no rows of numbers"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(tmp_path, text, words):
    with pytest.raises(ModelError, match=words):
        played(tmp_path, text.encode(), column=None)
