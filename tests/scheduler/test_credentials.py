import pytest

from tspbench.base.errors import InputError
from tspbench.scheduler.head.credentials import read_secret


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_is_the_same_however_an_editor_saved_it(tmp_path, encoding):
    (file := tmp_path / "token").write_text("abc123\r\n", encoding)
    assert read_secret(file) == "abc123"


def test_a_secret_that_is_not_text_is_refused(tmp_path):
    (file := tmp_path / "token").write_bytes(b"\x8b\x08")
    with pytest.raises(InputError, match="token is not text"):
        read_secret(file)
