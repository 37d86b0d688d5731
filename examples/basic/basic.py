#!/usr/bin/env python3
"""Tiny BASIC, as a front end for retrocc: `basic.py NAME.bas` writes NAME.ir into the current folder.

Variables are A to Z, texts A$ to Z$. docs/basic.md has the statements.
"""
import os
import re
import sys
import zlib
from pathlib import Path
from typing import NoReturn

TOKEN = re.compile(r'REM\b.*|"[^"]*"|[A-Z]+\$?|[0-9]+|<>|<=|>=|\S', re.IGNORECASE | re.ASCII)
RELATIONS = {"=": "eq", "<>": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
LEVELS = [RELATIONS, {"+": "add", "-": "sub"}, {"*": "mul", "/": "div", "MOD": "rem"}]
TEXT_LENGTH, GOSUB_DEPTH = 40, 10
BAD_INDEX, DIVISION_BY_ZERO, TOO_DEEP, NO_GOSUB = 1, 2, 3, 4


def quoted(text: str) -> str:
    plain = [byte for byte in range(32, 127) if byte not in b'"\\']
    return '"' + "".join(chr(it) if it in plain else f"\\{it:02X}" for it in text.encode()) + '"'


class Compiler:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.globals: dict[str, str] = {}
        self.arrays: dict[str, int] = {}
        self.labels: list[str] = []
        self.locals = ["(%depth i32)", f"(%returns (array i32 {GOSUB_DEPTH}))"]
        self.tokens: list[tuple[str, int]] = []  # What is left of the line, with the columns.
        self.line = 0

    def peek(self) -> str:
        return self.tokens[0][0].upper()

    def place(self) -> str:
        return f"bas:{self.line}:{self.tokens[0][1]}"

    def expected(self, what: str) -> NoReturn:
        sys.exit(f"{self.path}:{self.line}:{self.tokens[0][1]}: error: expected {what}")

    def eat(self, word: str) -> bool:
        return self.peek() == word and bool(self.tokens.pop(0))

    def take(self, pattern: str, what: str) -> str:
        return self.tokens.pop(0)[0] if re.fullmatch(pattern, self.peek()) else self.expected(what)

    def expect(self, word: str) -> None:
        self.take(re.escape(word), f"`{word}`")

    def checked(self, value: str, test: str, fault: int) -> str:
        """The value, or a fault unless `test` holds with the value for its `_`."""
        kept = f"%value{len(self.locals)}"
        self.locals.append(f"({kept} i32)")
        return f"(choose {test.replace('_ ', f'(set {kept} {value}) ')} {kept} (fault {fault}))"

    def variable(self) -> str:
        name = self.take("[A-Z]", "a variable").upper()
        if name not in self.arrays:
            self.globals[name] = "i32"
            return f"@{name}"
        self.expect("(")
        index = self.checked(self.number(), f"(le_unsigned _ {self.arrays[name]})", BAD_INDEX)
        self.expect(")")
        return f"(element @{name} {index})"

    def number(self, level: int = 0) -> str:
        if level == len(LEVELS):
            return self.operand()
        if level == 0 and self.sees_text():
            left, sign = self.text(), self.take("=|<>", "`=` or `<>`")
            return f"({'ne' if sign == '=' else 'eq'} (text_equal {left} {self.text()}) 0)"
        left = self.number(level + 1)
        while self.peek() in LEVELS[level]:
            place, operator = self.place(), LEVELS[level][self.tokens.pop(0)[0].upper()]
            right = self.number(level + 1)
            if operator in ("div", "rem"):
                right = f"(from {place} {self.checked(right, '(ne _ 0)', DIVISION_BY_ZERO)})"
            left = f"({operator} {left} {right})"
        return left

    def operand(self) -> str:
        if self.eat("-"):
            return f"(neg {self.operand()})"
        if self.eat("LEN"):
            self.expect("(")
            value = f"(text_length {self.text()})"
        elif self.eat("("):
            value = self.number()
        else:
            return self.variable() if self.peek().isalpha() else self.take("[0-9]+", "a number")
        self.expect(")")
        return value

    def sees_text(self) -> bool:
        return self.peek().endswith(('"', "$"))

    def text(self) -> str:
        word = self.take(r'".*"|[A-Z]\$', "a text")
        if word.startswith('"'):
            return quoted(word[1:-1])
        self.globals[word.upper()] = f"(array u8 {TEXT_LENGTH + 1})"
        return f"(address @{word.upper()})"

    def statements(self) -> str:
        code = []
        while not code or self.eat(":"):
            code.append(f"(from {self.place()} {self.statement()})")
        return " ".join(code)

    def statement(self) -> str:
        if re.match(r"REM\b", self.peek()):
            return f"(comment {quoted(self.tokens.pop(0)[0][3:].strip())})"
        if self.eat("PRINT"):
            return self.print_items()
        if self.eat("INPUT"):
            if self.peek().endswith("$"):
                return f"(call StrInMax (of terminal) {self.text()} {TEXT_LENGTH})"
            return f"(set {self.variable()} (call DecIn (of terminal)))"
        if self.eat("IF"):
            condition = self.number()
            self.expect("THEN")
            return f"(if {condition} (then {self.jump() if self.peek().isdecimal() else self.statements()}))"
        if self.eat("GOTO"):
            return self.jump()
        if self.eat("GOSUB"):
            back = f"back{len(self.labels)}"
            self.labels.append(back)
            room = self.checked("(postfix 1 %depth)", f"(lt _ {GOSUB_DEPTH})", TOO_DEEP)
            return f"(set (element %returns {room}) (label_address {back})) {self.jump()} (label {back})"
        if self.eat("RETURN"):
            last = self.checked("(prefix -1 %depth)", "(ge _ 0)", NO_GOSUB)
            return f"(goto_value (element %returns {last}))"
        if self.eat("END"):
            return "(return)"
        return self.dimension() if self.eat("DIM") else self.assignment()

    def jump(self) -> str:
        return f"(goto {int(self.take('[0-9]+', 'a line number'))})"

    def print_items(self) -> str:
        code = []
        while self.peek() not in ("", ":"):
            method, value = ("Str", self.text()) if self.sees_text() else ("Dec", self.number())
            code.append(f"(call {method} (of terminal) {value})")
            if self.eat(","):
                code.append("(call Tab (of terminal))")
            elif not self.eat(";"):
                break
            if self.peek() in ("", ":"):
                return " ".join(code)
        return " ".join(code + ["(call LineFeed (of terminal))"])

    def dimension(self) -> str:
        if self.peek() in self.globals:
            self.expected("a letter that is not in use yet")
        name = self.take("[A-Z]", "a letter").upper()
        self.expect("(")
        self.arrays[name] = int(self.take("[0-9]+", "the last index"))
        self.expect(")")
        self.globals[name] = f"(array i32 {self.arrays[name] + 1})"
        return ""

    def assignment(self) -> str:
        self.eat("LET")
        is_text = self.peek().endswith("$")
        target = self.text() if is_text else self.variable()
        self.expect("=")
        if not is_text:
            return f"(set {target} {self.number()})"
        value = self.text()
        return f"(move_bytes {target} {value} (min (add (text_length {value}) 1) {TEXT_LENGTH}))"

    def program(self) -> str:
        source, body = self.path.read_text(encoding="utf-8-sig"), []
        for self.line, text in enumerate(source.split("\n"), 1):
            self.tokens = [(it[0], it.start() + 1) for it in TOKEN.finditer(text)] + [("", len(text) + 1)]
            if self.peek().isdecimal():
                if str(int(self.peek())) in self.labels:
                    self.expected("a line number that is not in use yet")
                self.labels.append(str(int(self.take("[0-9]+", "a line number"))))
                body.append(f"(label {self.labels[-1]})")
            body += [self.statements()] if self.peek() else []
            self.take("", "the end of the line")
        path = quoted(Path(os.path.relpath(self.path)).as_posix())
        head = ["(format 2)", f"(source bas {path} (checksum {zlib.crc32(source.encode())}))"]
        head += ["(module basic)", '(object terminal "Parallax Serial Terminal")']
        head += [f"(global @{name} {ty})" for name, ty in self.globals.items()]
        head += [f'(report "{name}" @{name} {ty})' for name, ty in self.globals.items()]
        head += [f"(from bas:1 (function main (locals {' '.join(self.locals)}) (labels {' '.join(self.labels)})"]
        return "\n".join(head + ["(body (set %depth 0)", *body, ")))", "(entry main)\n"])


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit("usage: basic.py NAME.bas")
    Path(Path(sys.argv[1]).stem + ".ir").write_text(Compiler(Path(sys.argv[1])).program())
