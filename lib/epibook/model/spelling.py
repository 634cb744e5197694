"""Cut a formula, as people type or paste it, into numbers, declared names and signs."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SIGN = re.compile(r"\*\*|[<>=!]=|[-+*/^()\[\]{},<>]")
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("·⋅∙•×∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽", "<=")
    | dict.fromkeys("≥⩾", ">=")
    | dict.fromkeys("\u200b\u2061\u2062\ufeff", " ")  # invisible, in text copied from the web
    | {"≠": "!=", "√": " sqrt "}
)
_LATEX_SIGNS = {"cdot": "*", "times": "*", "le": "<=", "leq": "<=", "ge": ">=", "geq": ">="}
_LATEX_SIGNS |= dict.fromkeys(["left", "right", ",", ";", "!", " "], " ")
_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _LETTER_NAMES.split(), strict=True))
GREEK |= {letter.upper(): name.title() for letter, name in GREEK.items()}
_LONGEST_PRODUCT = 100  # characters with no sign or space between them


class Unreadable(ValueError):
    """The reason alone. Whoever knows the text and its place adds them."""


def two_readings(part: str, first: str, second: str) -> Unreadable:
    return Unreadable(f"{part} could be {first} or {second}; write the one that you mean")


class Token(NamedTuple):
    kind: str  # "number", "name", "function", "unknown" or "sign"
    text: str
    is_spaced: bool = False


def plain(text: str) -> str:
    """The text with the signs of print and of LaTeX replaced by those of a keyboard."""
    text = re.sub(r"\\(?:mathrm|mathit|text)\{(\w+)\}", r"\1", text)
    text = re.sub(r"\\([a-zA-Z]+|[,;! ])", lambda m: _LATEX_SIGNS.get(m[1], f" {m[1]}"), text)
    return re.sub(r"_\{\s*(\w+)\s*\}", r"_\1 ", text).translate(_PLAIN_SIGNS)


@lru_cache(maxsize=4096)
def respelt(name: str) -> str:
    """What all spellings of a name have in common: β₁, β_1 and beta_1 are all beta1."""
    letters = "".join(GREEK.get(x, x) for x in unicodedata.normalize("NFKC", name))
    letters = re.sub("var(?=epsilon|phi|theta|rho)", "", letters)
    return re.sub(r"(?<=[^\W\d_])_(?=[^\W_])|(?<=\d)_(?=[^\W\d_])", "", letters)


def tokens(text: str, names: Collection[str], functions: Collection[str]) -> Iterator[Token]:
    text, place = re.sub(rf"\(\s*({'|'.join(functions)})\s*\)\s*\(", r" \1(", plain(text)), 0
    while place < len(text):
        letter, is_spaced = text[place], text[place - 1 : place].isspace()
        word = found.group() if (found := NAME.match(text, place)) else ""
        if letter.isspace():
            used = letter
        elif found := _NUMBER.match(text, place):
            _require_one_number(found, names)
            yield Token("number", used := found.group(), is_spaced)
        elif found := _SIGN.match(text, place):
            yield Token("sign", (used := found.group()).replace("**", "^"), is_spaced)
        elif word not in names and _form(letter) in ("<super>", "<fraction>"):
            used = "".join(takewhile(lambda x: _form(x) == _form(text[place]), text[place:]))  # noqa: B023
            raised = "^" * (_form(letter) == "<super>")
            yield from tokens(f"{raised}({unicodedata.normalize('NFKC', used)})", names, functions)
        elif word:
            used = word if word in names else "".join(takewhile(_is_on_the_line, word))
            is_called = re.compile(r"\s*[(\[{]").match(text, place + len(used))
            first, *others = _factors(used, names, functions if is_called else ())
            yield from (first._replace(is_spaced=is_spaced), *others)
        else:
            raise Unreadable(f"{letter!r} is not allowed; only arithmetic on numbers and names is")
        place += len(used)


def _form(letter: str) -> str:
    return unicodedata.decomposition(letter).partition(" ")[0]


def _is_on_the_line(letter: str) -> bool:
    return _form(letter) not in ("<super>", "<fraction>")


def _require_one_number(number: re.Match[str], names: Collection[str]) -> None:
    """In 2E-3I, the E may be a compartment."""
    power, factor = number[1] or "", NAME.match(number.string, number.end())
    if factor and power[:1] in names and power[1:2] in ("+", "-"):
        whole, lead, last = number.group(), number.group().removesuffix(power), factor.group()
        apart = f"{lead}*{power[0]} {power[1]} {power[2:]}*{last}"
        raise two_readings(whole + last, f"{whole}*{last}", apart)


def _factors(word: str, names: Collection[str], functions: Collection[str]) -> list[Token]:
    """The one product of declared names that a word spells. A function may come last."""
    if word in functions or word in names:
        return [Token("function" if word in functions else "name", word)]
    if len(word) > _LONGEST_PRODUCT:
        return [Token("unknown", word[:20] + "…")]
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(respelt(name), []).append(name)

    def meanings(begin: int, end: int) -> list[Token]:
        piece = word[begin:end]
        if _form(piece[0]) == "<sub>" or (piece != word and word in GREEK.values()):
            return []  # a subscript is no factor, and tau is not t*a*u
        if piece in functions and end == len(word):
            return [Token("function", piece)]
        if piece == "e" and end == len(word) and "e" not in names and begin:
            return [Token("unknown", "e")]  # as in βe^(-kt)
        alike = [piece] if piece in names else spellings.get(respelt(piece), [])
        return [Token("name", name) for name in alike]

    # readings[k] holds the ways to read the first k letters. Two are enough to refuse the word.
    readings: list[list[list[Token]]] = [[[]]]
    for end in range(1, len(word) + 1):
        starts = (begin for begin in range(end) if readings[begin])
        ways = [[*way, x] for k in starts for x in meanings(k, end) for way in readings[k]]
        readings.append(sorted(ways, key=lambda way: way[-1].kind == "unknown")[:2])
    found = [way for way in readings[-1] if way[-1].kind != "unknown"] or readings[-1][:1]
    if len(found) > 1:
        raise two_readings(word, *("*".join(token.text for token in way) for way in found))
    return found[0] if found else [Token("unknown", word)]
