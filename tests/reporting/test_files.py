import pytest

import meanwatch as mw
from meanwatch.reporting._files import check_outputs, replace_file, replacing


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def fail():
        with replacing(path) as stream:
            stream.write(b"new")
            raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space left"):
        fail()
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("out.csv", "old")]


def test_replacing_keeps_a_link_and_the_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    replace_file(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_an_input_is_recognised_under_another_name_and_two_outputs_cannot_share_one(tmp_path):
    source, link = tmp_path / "in.csv", tmp_path / "link.csv"
    source.touch()
    link.symlink_to(source)
    with pytest.raises(mw.MeanwatchError, match="overwrite an input"):
        check_outputs({"--trace": link}, [source])
    with pytest.raises(mw.MeanwatchError, match="the file for --trace"):
        check_outputs({"--trace": tmp_path / "a", "--report": tmp_path / "a"})
