"""Linear restrictions on named coefficients, from equations, names or a matrix."""

import ast
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
OPERATOR = re.compile(r"==?|\*\*|[-−+*/^(),]")
OPERAND_END = re.compile(r"\s*($|[-−+*/^=,)])")
SPELLINGS = {"==": "=", "−": "-", "^": "**"}
LONGEST_TEXT = 100_000  # characters
EXAMPLE = "Write linear equations, such as 'a = b' or 'a + 2*b = 1'."
DEPENDENT = (
    "The restrictions are linearly dependent: one repeats or contradicts the others. "
    "State each restriction once."
)
TOO_LONG = "The text of a restriction is too long to read. Give R as a matrix."


def read_restrictions(
    R: Any, value: Any, names: Sequence[str], std_errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The matrix (n_restrictions, n_params) and values (n_restrictions,) of a hypothesis.

    `R` is text, a list of texts or the matrix. A coefficient whose entry in `std_errors`
    (n_params,) is NaN is not identified, and may not be restricted.
    """
    names, given = list(names), np.atleast_1d(np.array(R, dtype=object))
    constants = np.zeros(1)
    if given.size and all(isinstance(entry, str) for entry in given.flat):
        if given.size > len(names):
            raise ValueError(DEPENDENT)
        forms = np.vstack([_forms(str(text), names, value is not None) for text in given.flat])
        given, constants = forms[:, :-1], forms[:, -1]
    matrix = np.atleast_2d(_as_numbers(given))
    if matrix.shape[1:] != (len(names),) or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(
            "R must be equations, a list of names, or a finite matrix with a column for each of "
            f"{names}. Got {R!r}."
        )
    if np.linalg.matrix_rank(matrix) < len(matrix):
        raise ValueError(DEPENDENT)
    if (lost := matrix.any(axis=0) & np.isnan(std_errors)).any():
        raise ValueError(
            f"The coefficient {names[np.argmax(lost)]!r} is not identified, so it cannot be "
            "tested. Drop the constant or collinear regressors."
        )
    values = np.atleast_1d(_as_numbers(0.0 if value is None else value))
    if values.shape not in [(1,), (len(matrix),)] or not np.isfinite(values).all():
        raise ValueError(
            f"value must be one finite number, or one for each of the {len(matrix)} "
            f"restrictions, got {value!r}."
        )
    return matrix, np.broadcast_to(values, len(matrix)) - constants


def _as_numbers(given: Any) -> np.ndarray:
    """The values as floats, or NaN if they are not numbers, which the caller then refuses."""
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _forms(text: str, names: list[str], has_value: bool) -> np.ndarray:
    """What a text sets to 0: rows (n_restrictions, n_params + 1) of weights and a constant."""
    if len(text) > LONGEST_TEXT:
        raise ValueError(TOO_LONG)
    source = _variable(text, names) if text in names else _translate(text, names)
    if has_value and "=" in source:
        raise ValueError(f"{text!r} has its own right-hand side, so leave value=None.")
    forms = []
    for chain in source.split(","):
        try:
            trees = [ast.parse(side.strip(), mode="eval").body for side in chain.split("=")]
            with np.errstate(all="ignore"):
                sides = np.array([_linear_form(tree, len(names)) for tree in trees])
        except SyntaxError:
            raise ValueError(f"The restriction {text!r} cannot be read. {EXAMPLE}") from None
        except RecursionError:
            raise ValueError(TOO_LONG) from None
        except ArithmeticError:
            raise ValueError(f"The restriction {text!r} is not linear. {EXAMPLE}") from None
        if not np.isfinite(sides).all():
            raise ValueError(f"The restriction {text!r} has a number that is not finite.")
        forms += list(sides if len(sides) == 1 else sides[:-1] - sides[1:])
    if not all(form[:-1].any() for form in forms):
        raise ValueError(f"A part of {text!r} restricts no coefficient. {EXAMPLE}")
    return np.array(forms)


def _translate(text: str, names: list[str]) -> str:
    """The text as arithmetic in the variables c0, c1 and so on.

    A name may hold any character, so the longest one that an operator or the end follows is taken.
    """
    spellings = {f"`{name}`": name for name in names} | {name: name for name in names if name}
    longest_first, tokens, rest = sorted(spellings, key=len, reverse=True), [], text
    while rest := rest.lstrip():
        found = (one for one in longest_first if rest.startswith(one))
        if piece := next((one for one in found if OPERAND_END.match(rest, len(one))), ""):
            if piece in names and _is_arithmetic(piece, names):
                raise ValueError(
                    f"In {text!r}, {piece!r} may be a coefficient or arithmetic. Write `{piece}` "
                    "in backticks for the first, or spell the second in another way."
                )
            tokens.append(_variable(spellings[piece], names))
        elif (match := NUMBER.match(rest)) and OPERAND_END.match(rest, match.end()):
            piece = match[0]
            tokens.append(piece + "." * piece.isdigit())  # a float, which may begin with 0
        elif match := OPERATOR.match(rest):
            piece = match[0]
            tokens.append(SPELLINGS.get(piece, piece))
        else:
            unknown = re.split(r"(?<=.)[-−+*/^=,]", rest)[0].strip()
            hint = " Inequalities cannot be tested." * bool(re.search("[<>!≤≥≠]", unknown))
            raise ValueError(
                f"There are no coefficients named {[unknown]}. They are {names}. {EXAMPLE}{hint}"
            )
        rest = rest[len(piece) :]
    return " ".join(tokens)


def _is_arithmetic(name: str, names: list[str]) -> bool:
    """Whether a name can also be read as numbers and other names, as ``a-b`` or ``0`` may."""
    try:
        return bool(_translate(name, [other for other in names if other != name]))
    except ValueError:
        return False


def _variable(name: str, names: list[str]) -> str:
    if names.count(name) > 1:
        raise ValueError(f"Several coefficients are named {name!r}. Rename the column of X.")
    return f"c{names.index(name)}"


def _linear_form(node: ast.expr, n_params: int) -> np.ndarray:
    """An expression as the coefficients' weights and then a constant, (n_params + 1,)."""
    form = np.zeros(n_params + 1)
    match node:
        case ast.Name(id=variable):
            form[int(variable[1:])] = 1.0
            return form
        case ast.Constant(value=float(number)):
            form[-1] = number
            return form
        case ast.UnaryOp(op=sign, operand=operand):
            return _linear_form(operand, n_params) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=first, op=operator, right=second):
            left, right = _linear_form(first, n_params), _linear_form(second, n_params)
            match operator:
                case ast.Add():
                    return left + right
                case ast.Sub():
                    return left - right
                case ast.Mult() if not left[:-1].any():
                    return left[-1] * right
                case ast.Mult() if not right[:-1].any():
                    return left * right[-1]
                case ast.Div() if not right[:-1].any():
                    return left / right[-1]
            raise ArithmeticError
    raise SyntaxError
