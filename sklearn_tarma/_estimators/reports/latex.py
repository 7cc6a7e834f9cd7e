"""Plain text as LaTeX that needs no package."""

import re
import unicodedata

GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
MATH = {
    **{"<": "<", ">": ">", "|": "|", "−": "-", "<=": r"\le", ">=": r"\ge", "≤": r"\le"},
    **{"≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "√": r"\surd"},
    **{"∆": r"\Delta", "µ": r"\mu", "ϕ": r"\phi", "⁻": "^-", "⁺": "^+", "₋": "_-", "₊": "_+"},
    **{"ₜ": "_t"},
    **{digit: f"^{k}" for k, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"_{k}" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{
        chr(ord(alpha) + k): name if len(name) == 1 else f"\\{name}"
        for alpha, names in [("α", GREEK), ("\N{GREEK CAPITAL LETTER ALPHA}", CAPITALS)]
        for k, name in enumerate(names.split())
    },
}
REPLACEMENTS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{'"': "''", "`": r"\`{}", "[": "{[}", "*": "{*}"},  # a row's end would read these last two
    **{sign: f"${command}$" for sign, command in MATH.items()},
}


def escape(text: str) -> str:
    """Text that LaTeX prints as it reads, with a true minus before a number or a lag.

    Letters of scripts other than Latin and Greek are kept, for the document's own fonts.
    """
    text = re.sub(r"(?<![\w)-])-(?=\d)|(?<=\[t)-", "−", " ".join(text.split()))
    pieces = re.findall(r"[<>]=|.", unicodedata.normalize("NFC", text))
    return re.sub("-(?=-)", "-{}", "".join(map(_piece, pieces)))


def _piece(piece: str) -> str:
    if piece in REPLACEMENTS:
        return REPLACEMENTS[piece]
    letter, *marks = list(unicodedata.normalize("NFD", piece))
    if not (letter.isascii() or letter in MATH) or not set(marks) <= set(ACCENTS):
        return piece
    written = REPLACEMENTS.get(letter, letter)
    for mark in marks:
        written = f"\\{ACCENTS[mark]}{{{written}}}"
    return written
