"""From the bytes of a user's file to text, by one rule for all readers."""

import json

_WITH_MARK = ("utf-8-sig", "utf-16", "utf-32")


def encoding_of(start: bytes, declared: str | None = None) -> str:
    """Return the codec for a file that starts so: the Unicode form that it shows, else the declared one."""
    if (encoding := json.detect_encoding(start)) in _WITH_MARK:
        return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit. The call above looks for that only
    # in the first character, which in a table may be a letter of any script.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return declared or "utf-8"


def decode(data: bytes, errors: str = "strict") -> str:
    return data.decode(encoding_of(data), errors)
