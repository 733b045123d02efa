"""Sample sheets."""

from pathlib import Path

import pytest

from moverb_cli.readers.sample_sheet import read_sample_sheet


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()

    def read(content):
        Path("run/sheet").write_text(content)
        warnings = []
        return read_sample_sheet("run/sheet", warnings.append), warnings

    return read


@pytest.mark.parametrize(
    "content",
    [
        "Run 12\nsample,fastq_1\nw,a.fq\n",
        "Run 12, May\n\nSample\tFASTQ_1\nw\ta.fq\n",
        '"sample" "fastq_1"\n"1" "w" "a.fq"\n',
        ",sample,fastq_1,note\n0,w,a.fq,good\n",
    ],
)
def test_titles_and_row_numbers(read, content):
    assert read(content) == ({"w": [("a.fq", "")]}, [])


def test_numbered_samples_are_no_row_numbers(read):
    samples, warnings = read("sample,fastq_1\n1,a.fq,b.fq\n")
    assert samples == {"1": [("a.fq", "")]} and "more cells than the header" in warnings[0]


@pytest.mark.parametrize("title", ["fastq2", "R2", "fastq_1"])
def test_an_ignored_column_of_reads(read, title):
    samples, [warning] = read(f"sample,fastq_1,{title},strandedness\nv,a.fq,,auto\nw,b.fq,c.fastq.gz,auto\n")
    assert samples["w"] == [("b.fq", "")] and f"column 3, '{title}', is ignored" in warning


def test_a_path_that_fits_two_files(read):
    sheet = "sample,fastq_1\nw,a.fq\n"
    Path("run/a.fq").touch()
    assert read(sheet) == ({"w": [("run/a.fq", "")]}, [])
    Path("a.fq").symlink_to("run/a.fq")
    assert read(sheet) == ({"w": [("a.fq", "")]}, [])
    Path("a.fq").unlink()
    Path("a.fq").touch()
    samples, [warning] = read(sheet)
    assert samples == {"w": [("a.fq", "")]} and "there is also run/a.fq" in warning


def test_a_file_under_two_samples(read):
    Path("run/a.fq").touch()
    _, [warning] = read("sample,fastq_1,fastq_2\nv,a.fq\nw,b.fq,./run/a.fq\n")
    assert warning == "run/sheet, line 3: ./run/a.fq is listed under both v and w"


def test_a_comment_that_names_reads(read):
    samples, [warning] = read("sample,fastq_1\n# a remark\n#1,a.fq\nw,b.fq\n")
    assert list(samples) == ["w"] and "line 3: a row that starts with # is left out" in warning
