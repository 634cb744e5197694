"""Write any character so that LaTeX prints it, and never obeys it."""

import re
import unicodedata

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi "
    "ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "×times ±pm ·cdot ≤le ≥ge ≠ne ≈approx ∞infty →rightarrow ←leftarrow ′prime"
_IN_MATH = {item[0]: f"\\{item[1:]}" for item in f"{_GREEK} {_SIGNS}".split()}
_IN_MATH |= dict(zip("−οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "-oABEZHIKMNOPTX", strict=True))
_IN_TEXT = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    # These would be read as options after \\ or \item, or would join into other signs.
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "\u00a0": "~",
    "–": "--",
    "—": "---",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "…": r"\dots{}",
}
#: Beyond Latin-1, the letters and signs that pdfLaTeX can set in its T1 encoding.
_EUROPEAN = "€ĂăĄąĆćČčĎďĐđĒēĖėĘęĚěĞğĀāĪīİıĹĺĽľŁłŃńŇňŌōŐőŒœŔŕŘřŚśŞşŠšŢţŤťŪūŮůŰűŸŹźŻżŽž"
_RAISED, _LOWERED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "₋₀₁₂₃₄₅₆₇₈₉"
_LEVELLED = str.maketrans(_RAISED + _LOWERED, "-0123456789" * 2)
_PIECE = re.compile(rf"[{_RAISED}]+|[{_LOWERED}]+|([-,'])(?=\1)|.", re.DOTALL)


def words(text: str) -> str:
    """Plain text as LaTeX."""
    return _PIECE.sub(_piece, unicodedata.normalize("NFC", text))


def math(latex: str) -> str:
    """Mathematics in which names may hold any letter."""

    def letter(match: re.Match[str]) -> str:
        found = match.group()
        return f"{{{_IN_MATH[found]}}}" if found in _IN_MATH else rf"{{\text{{{words(found)}}}}}"

    return re.sub(r"[^\x00-\x7f]", letter, latex).replace("^{*}'", r"^{*\prime}")


def _piece(match: re.Match[str]) -> str:
    piece = match.group()
    if match[1]:  # a doubled hyphen, comma or quotation mark would become one sign
        return piece + "{}"
    if piece[0] in _RAISED + _LOWERED:
        return f"${{}}{'^' if piece[0] in _RAISED else '_'}{{{piece.translate(_LEVELLED)}}}$"
    if piece in _IN_MATH:
        return f"${_IN_MATH[piece]}$"
    if piece in _IN_TEXT:
        return _IN_TEXT[piece]
    if not piece.isprintable():
        return " "
    if ord(piece) < 256 or piece in _EUROPEAN:
        return piece
    # XeLaTeX and LuaLaTeX can print it, given a font. pdfLaTeX would stop, so shows its number.
    return rf"{{\ifdefined\Umathcode {piece}\else[U+{ord(piece):04X}]\fi}}"
