"""Commands that write a new file."""

import pytest


@pytest.mark.parametrize(
    ("words", "part"), [(("compose", "paper"), "services:"), (("new",), "[[cells]]")]
)
def test_a_file_is_written_once_and_a_bad_place_is_named(cellprice, tmp_path, words, part):
    out, nowhere = tmp_path / "file", tmp_path / "missing" / "file"
    cellprice(*words, "--out", out)
    assert part in (text := out.read_text("utf-8"))
    assert f"--out {out}: the file exists" in cellprice(*words, "--out", out, status=2)
    assert out.read_text("utf-8") == text
    assert f"--out {nowhere}: No such file" in cellprice(*words, "--out", nowhere, status=2)
