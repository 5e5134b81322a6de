import pytest

from tspbench.base.text import decode, encoding_of

TABLE = "Город,x,y\nŁódź,1,2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_mark_names_the_encoding_whatever_is_declared_and_is_no_part_of_the_text(encoding):
    data = f"\ufeff{TABLE}".encode(encoding)
    assert decode(data) == data.decode(encoding_of(data, "cp1250")) == TABLE


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_mark_even_if_its_first_letter_is_not_latin(encoding):
    assert decode(TABLE.encode(encoding)) == TABLE


def test_other_text_has_the_declared_encoding():
    assert encoding_of("Łódź,1,2".encode("cp1250"), "cp1250") == "cp1250"
