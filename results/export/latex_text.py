"""Any text as ASCII that pdflatex sets with its default fonts, and how wide it will be."""

# ruff: noqa: RUF001

import re
import unicodedata
from functools import cache, lru_cache

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        r"""\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o
        \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega
        \Gamma \Delta \Theta \Lambda \Xi \Pi \Sigma \Upsilon \Phi \Psi \Omega""".split(),  # noqa: SIM905
        strict=True,
    )
)
_SYMBOLS = {"±": r"\pm", "µ": r"\mu", "†": r"{}^\dagger", "‡": r"{}^\ddagger", "§": r"{}^\mathsection"}
_SYMBOLS |= {"×": r"\times", "≤": r"\leq", "≥": r"\geq", "−": "-", "<": "<", ">": ">", "|": "|", "*": "{}^*"}
_SYMBOLS |= {"∞": r"\infty", "²": "{}^2", "·": r"\cdot"}
_SPECIAL_LETTERS = {
    "ß": "ss",
    "ø": "o",
    "Ø": "O",
    "ł": "l",
    "Ł": "L",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "Œ": "OE",
    "ı": "i",
}
_COMMANDS = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"${command}$" for character, command in (_GREEK | _SYMBOLS).items()}
    | {character: f"\\{command}{{}}" for character, command in _SPECIAL_LETTERS.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "…": r"\dots{}"}
    | {"–": "--", "—": "---", "’": "'"}
    # At the start of a row, a bracket would be read as an argument of the line break before it.
    | {character: f"{{{character}}}" for character in "[]`"}
)
# Letters that the fonts lack, in Latin ones.
_SPELT = dict(
    zip(
        "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґđðþ",
        """a b v g d e e zh z i j k l m n o p r s t u f kh ts ch sh shch ' y ' e yu ya
        ye i yi g d d th""".split(),  # noqa: SIM905
        strict=True,
    )
)
_SPELT |= {letter.upper(): spelt.capitalize() for letter, spelt in _SPELT.items()}
_SPELT |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
# In ems of Computer Modern, rounded up. Any other character counts as `_USUAL_WIDTH`.
_WIDTHS = {
    character: width
    for width, characters in {
        0.28: "ijl.,:;!'[]|",
        0.34: " -fI",
        0.40: "()rst",
        0.45: "cez",
        0.50: '0123456789ago/–*$"',
        0.56: "bdhknpquvxy_",
        0.84: "m%#@",
        1.05: "MW—ÆŒ",
        1.35: "…",
    }.items()
    for character in characters
}
_USUAL_WIDTH = 0.79
BOLD_FACTOR = 1.17


@cache
def _pieces(character: str) -> tuple[tuple[str, float], ...]:
    """Return the LaTeX and the width of each glyph that stands for a character."""
    if character in _COMMANDS or " " <= character <= "~":
        return ((_COMMANDS.get(character, character), _WIDTHS.get(character, _USUAL_WIDTH)),)
    if character.isspace() or unicodedata.category(character) == "Cc":
        return _pieces(" ")
    decomposed = unicodedata.normalize("NFKD", character)
    base, marks = decomposed[0], decomposed[1:]
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        letter = r"\i" if base == "i" else base
        return ((f"\\{_ACCENTS[marks[0]]}{{{letter}}}", _pieces(base)[0][1] + 0.1),)
    spelt = _SPELT.get(character) or "".join(each for each in decomposed if not unicodedata.combining(each))
    if spelt == character or unicodedata.category(character) == "Lo":
        spelt = f"[U+{ord(character):04X}]"
    return tuple(piece for each in spelt for piece in _pieces(each))


def _glyphs(text: str) -> list[tuple[str, float]]:
    signed = re.sub(r"^-(?=\d)", "−", unicodedata.normalize("NFC", text))
    return [piece for character in signed for piece in _pieces(character)]


@lru_cache(maxsize=4096)
def width(text: str) -> float:
    """Return at least the width of a text on one line, in ems."""
    return sum(size for _, size in _glyphs(text))


@lru_cache(maxsize=4096)
def escaped(text: str) -> str:
    """Return a text as LaTeX. Letters that the fonts lack are spelt in Latin ones, or as code points."""
    # Two hyphens would become a dash.
    return "{}".join(
        "".join(command for command, _ in _glyphs(part)) for part in re.split("(?<=-)(?=-)", text)
    )


def breakable(text: str, room: float) -> str:
    """Return a text as LaTeX that can be broken into lines of `room` ems: after punctuation, or anywhere."""
    parts = []
    for part in re.findall(r".*?(?:[ (,=_/:+-]|$)", text, re.DOTALL):
        anywhere = r"\allowbreak{}" * (width(part.strip()) > room)
        parts.append(anywhere.join(command for command, _ in _glyphs(part)))
        parts += [r"\allowbreak{}"] * part.endswith(tuple("(,=_/:+-"))
    return "".join(parts).replace(r"\allowbreak{} ", " ")
