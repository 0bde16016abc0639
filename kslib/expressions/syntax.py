"""The grammar of a formula. It is parsed here, by precedence climbing, and never reaches Python's parser.

So an input may be called `lambda`, `^` binds like `**`, and a sum of 10,000 terms needs no recursion.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from kslib.files.text import plain

MAX_LENGTH = 2_000_000
MAX_NESTING = 50


class ExpressionError(ValueError):
    """A formula is wrong. `line` counts from 0."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Name:
    name: str
    line: int


@dataclass(frozen=True)
class Call:
    """A function of its arguments. A sign and a power are calls too."""

    function: str
    arguments: tuple["Node", ...]
    line: int


@dataclass(frozen=True)
class Chain:
    """Operators of one precedence, applied from left to right."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]
    line: int


@dataclass(frozen=True)
class Subscript:
    vector: "Node"
    index: int | slice
    line: int


Node = float | Name | Call | Chain | Subscript

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5, "%": 5}
_TYPOGRAPHY = str.maketrans({"×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!="})
_TOKEN = re.compile(
    r"(?P<space>[ \t\r]+|#.*)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*)|(?P<symbol>\*\*|[<>=!]=|[-+*/%^&|<>=()\[\],:;\n])|(?P<other>.)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    line: int
    start: int


def _tokens(text: str) -> Iterator[_Token]:
    """A line's end separates statements, except within brackets and after an operator."""
    line = depth = 0
    continued = True
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        depth += (word in "([") - (word in ")]")
        if kind != "space" and not (word == "\n" and (continued or depth > 0)):
            yield _Token(kind, ";" if word == "\n" else word, line, match.start())
            continued = kind == "symbol" and word not in ")]"
        line += word == "\n"
    yield _Token("end", "", text.rstrip().count("\n"), len(text.rstrip()))


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Call(arguments=arguments):
            return arguments
        case Chain(first, rest):
            return (first, *(operand for _, operand in rest))
        case Subscript(vector):
            return (vector,)
    return ()


def nodes_in(formula: Node) -> Iterator[Node]:
    pending = [formula]
    while pending:
        yield (node := pending.pop())
        pending += children(node)


def parse(text: str) -> tuple[list[tuple[Name, Node]], Node]:
    """The definitions `name = formula`, and the last line's formula."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than the limit of {MAX_LENGTH:,} characters")
    text = re.sub("[⁰¹²³⁴-⁹⁻]+", lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)
    return _Parser(plain(text).translate(_TYPOGRAPHY)).statements()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_tokens(text))
        self.position = self.depth = 0

    @property
    def token(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, *symbols: str) -> bool:
        found = self.token.text in symbols
        self.position += found
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            self.fail(f"`{symbol}`" if self.token.kind == "end" else f"an operator or `{symbol}`")

    def fail(self, expected: str) -> NoReturn:
        kind, word, line, start = self.token
        before = self.text[max(0, start - 30) : start].strip().rpartition("\n")[2]
        found = "nothing" if kind == "end" else "the line's end" if word == ";" else f"`{word[:30]}`"
        hint = {
            ",": "; if it is a decimal comma, write a point",
            ".": "; a formula has no attributes or modules, so write sqrt(x), not np.sqrt(x)",
            "=": "; put each `name = formula` on a line of its own, below `expression: |`",
        }.get(word, "")
        if kind == "name" and "operator" in expected:
            hint = "; write * for a product, leave units out, and put several lines below `expression: |`"
        where = f"after `{before}`" if before else "at the start"
        raise ExpressionError(f"expected {expected} {where}, but found {found}{hint}", line)

    def statements(self) -> tuple[list[tuple[Name, Node]], Node]:
        definitions: list[tuple[Name, Node]] = []
        while True:
            target = None
            if self.token.kind == "name" and self.tokens[self.position + 1].text == "=":
                target = self.name()
                self.take()
            formula = self.formula()
            if not self.accept(";") and self.token.kind != "end":
                self.fail("an operator")
            while self.accept(";"):
                pass
            if self.token.kind == "end":
                return definitions, formula
            if target is None:
                message = "only the last line may lack `name =`; to continue a line, end it with its operator"
                raise ExpressionError(message, self.token.line)
            definitions.append((target, formula))

    def formula(self, least: int = 1) -> Node:
        node = self.signed()
        while (level := _PRECEDENCE.get(self.token.text, 0)) >= least:
            line, rest = self.token.line, []
            while _PRECEDENCE.get(self.token.text) == level:
                rest.append((self.take().text, self.formula(level + 1)))
            node = Chain(node, tuple(rest), line)
        return node

    def signed(self) -> Node:
        """As in mathematics, -x^2 is -(x^2) and 2^3^2 is 2^(3^2)."""
        line = self.token.line
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ExpressionError(f"the expression is nested deeper than the limit of {MAX_NESTING}", line)
        if self.token.text in ("+", "-"):
            node = Call("negation", (self.signed(),), line) if self.take().text == "-" else self.signed()
        else:
            node = self.operand()
            if self.accept("["):
                node = Subscript(node, self.index(), line)
            if self.accept("**", "^"):
                node = Call("pow", (node, self.signed()), line)
        self.depth -= 1
        return node

    def operand(self) -> Node:
        if self.token.kind == "number":
            return float(self.take().text)
        if self.accept("("):
            node = self.formula()
            self.expect(")")
            return node
        if self.token.kind != "name":
            self.fail("a number, a name or `(`")
        name = self.name()
        if not self.accept("("):
            return name
        arguments = [self.formula()]
        while self.accept(",") and self.token.text != ")":
            arguments.append(self.formula())
        self.expect(")")
        return Call(name.name, tuple(arguments), name.line)

    def name(self) -> Name:
        token = self.take()
        return Name(unicodedata.normalize("NFKC", token.text), token.line)

    def index(self) -> int | slice:
        parts = [self.integer()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(self.integer())
        if parts == [None] or parts[2:] == [0] or not self.accept("]"):
            self.fail("an index such as [0], [-1] or [1:]")
        return parts[0] or 0 if len(parts) == 1 else slice(*parts)

    def integer(self) -> int | None:
        sign = -1 if self.accept("-") else 1
        if self.token.kind == "number" and self.token.text.isdecimal() and len(self.token.text) < 10:
            return sign * int(self.take().text)
        return None if sign == 1 else self.fail("a whole number")
