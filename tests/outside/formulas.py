"""Check signbridge's formulas against an independent evaluator, on seeded random input.

Each round runs the gateway on a random map, writes registers over Modbus TCP, and compares the
computed values and the rule in force, in /api/signs and in the input registers, with what the
manual says. Python's parser gives the precedence, and fractions the numbers. Timers are left out.
Exits with 1 on a mismatch, or if the input exercised too little.
"""

import argparse
import ast
import http.client
import json
import math
import operator as op
import random
import re
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

SIGNS, FORMULAS, STEPS = 6, 60, 12
LIMIT, BITS = 10**28, 512
CODES = {"division-by-zero": 6, "overflow": 7, "unknown-input": 8}
TYPES = {"i16": ">h", "u16": ">H", "i32": ">i", "u32": ">I", "i64": ">q", "u64": ">Q"}
TYPES |= {"f32": ">f", "f64": ">d", "bcd16": ">H", "bcd32": ">I"}
STEMS = ["n", "good-parts", "line_speed", "not-ok", "min-level", "a-or-b", "if-", "order", "t-1-"]
LITERALS = ["0", "1", "2", "3", "7", "100", "0.1", "2.5", "1.50", "87.3", "true", "false"]
LARGE = ["18446744073709551615", "9" * 28, "0." + "0" * 26 + "7"]
FLOATS = [0.0, -0.0, 1.0, -1.0, 0.1, 0.5, -2.5, 87.3, 1e-20, 1e27, math.nan, math.inf, -math.inf]
COMPARISONS = ["<", "<=", ">", ">=", "==", "=", "!=", "<>"]
SPELLINGS = {"=": "==", "<>": "!=", "if": "if_", "true": "'1'", "false": "'0'"}
OPERATIONS: dict[object, Callable[..., Any]] = {ast.USub: op.neg, ast.Not: op.not_}
OPERATIONS |= {ast.Add: op.add, ast.Sub: op.sub, ast.Mult: op.mul, ast.Div: op.truediv}
OPERATIONS |= {ast.Lt: op.lt, ast.LtE: op.le, ast.Gt: op.gt, ast.GtE: op.ge}
OPERATIONS |= {ast.Eq: op.eq, ast.NotEq: op.ne, ast.Mod: lambda a, b: a - b * math.trunc(a / b)}
OPERATIONS |= {"min": min, "max": max, "abs": abs, "floor": math.floor}
OPERATIONS["round"] = lambda a: math.trunc(a + Fraction(1 if a > 0 else -1, 2))

# A number, or the reasons that an unknown result may give: the manual does not rank them.
Result = Fraction | set[str]
# Among the reasons, this marks a result that the manual leaves open. It is not compared.
OPEN = "open"


def parse(text: str) -> ast.expr:
    """Parse a formula as Python. Numbers become strings, to stay exact, and so do names."""
    kept = {*OPERATIONS, *COMPARISONS, "and", "or", "not", *"+-*/%(),"}
    tokens = re.findall(r"[a-z][\w-]*|[\d.]+|[<>=!]+|\S", text.lower())
    python = " ".join(SPELLINGS.get(t, t if t in kept else repr(t)) for t in tokens)
    return ast.parse(python, mode="eval").body


def reasons(results: list[Result]) -> set[str]:
    return {reason for result in results if isinstance(result, set) for reason in result}


def apply(operation: object, args: list[Result]) -> Result:
    why = reasons(args)
    if operation in (ast.Div, ast.Mod) and args[1] == 0:
        why.add("division-by-zero")
    if why:
        return why
    number = Fraction(OPERATIONS[operation](*args))
    sizes = number.numerator.bit_length(), number.denominator.bit_length()
    return {"overflow"} if max(sizes) > BITS else number


def evaluate(node: ast.expr, read: Callable[[str], Result]) -> Result:
    match node:
        case ast.Constant(str(token)) if token[0].isdigit():
            return Fraction(token)
        case ast.Constant(str(name)):
            value = read(name)
            return value if isinstance(value, Fraction) or OPEN in value else {"unknown-input"}
        case ast.UnaryOp(operator, operand):
            return apply(type(operator), [evaluate(operand, read)])
        case ast.BinOp(left, how, right) | ast.Compare(left, [how], [right]):
            return apply(type(how), [evaluate(left, read), evaluate(right, read)])
        case ast.BoolOp(word, operands):
            sides, decisive = [evaluate(side, read) for side in operands], isinstance(word, ast.Or)
            if any(isinstance(side, Fraction) and bool(side) == decisive for side in sides):
                return Fraction(decisive)
            return reasons(sides) or Fraction(not decisive)
        case ast.Call(ast.Name("if_"), [condition, then, otherwise]):
            test = evaluate(condition, read)
            return test if isinstance(test, set) else evaluate(then if test else otherwise, read)
        case ast.Call(ast.Name(function), args):
            return apply(function, [evaluate(arg, read) for arg in args])
    raise ValueError(f"not a formula: {ast.unparse(node)}")


def formula(rng: random.Random, names: list[str]) -> str:
    """Make a random text. It brackets by chance and for the syntax, never for precedence."""

    def operand(depth: int) -> str:
        minus, roll = rng.choice([""] * 12 + ["-", "-", "- ", "--"]), rng.random()
        if depth and roll < 0.2:
            return f"{minus}({expression(depth - 1)})"
        if depth and roll < 0.45:
            name = rng.choice(["if", "if", "min", "max", "abs", "floor", "round"])
            count = rng.randint(2, 4) if name in ("min", "max") else 3 if name == "if" else 1
            args = rng.choice([",", ", "]).join(expression(depth - 1) for _ in range(count))
            return f"{minus}{name}({args})"
        atom = rng.choice(LARGE if roll > 0.98 else LITERALS if roll > 0.75 else names)
        return minus + rng.choice(["{}"] * 12 + ["({})", "(( {} ))"]).format(atom)

    def chain(part: Callable[[], str], operators: list[str], counts: list[int]) -> str:
        text = part()
        for operator in rng.choices(operators, k=rng.choice(counts)):
            space = " " if operator in ("-", "and", "or") else rng.choice(["", " ", " ", "  "])
            text += space + operator + space + part()
        return text

    def comparison(depth: int) -> str:
        terms = partial(chain, lambda: operand(depth), list("+-*/%"), [0, 0, 1, 1, 2, 3])
        return "not " * rng.choice([0] * 18 + [1, 1, 2]) + chain(terms, COMPARISONS, [0] * 4 + [1])

    def expression(depth: int) -> str:
        return chain(lambda: comparison(depth), ["and", "or"], [0] * 10 + [1, 2, 3])

    while len(text := expression(rng.randint(0, 3))) > 400:
        pass
    if rng.random() < 0.03:  # Climbs towards the limit on bits, and comes back.
        factors = rng.choices(LARGE + [rng.choice(names)], k=rng.randint(3, 7))
        text = f"{'*'.join(factors)}/{'/'.join(factors)}"
    cases: list[Callable[[str], str]] = [str.lower, str.lower, str.upper, str.title]
    return re.sub(r"[a-z]+", lambda word: rng.choice(cases)(word[0]), text)


def shortest(code: str, data: bytes) -> Result:
    """The shortest decimal that reads back as this float, and of two such the nearer."""
    (number,) = struct.unpack(code, data)
    if not math.isfinite(number):
        return {"not-a-number"}
    for digits in range(1, 18):
        found: dict[Fraction, Fraction] = {}
        for rounding in (ROUND_FLOOR, ROUND_CEILING):
            decimal = Context(digits, rounding).create_decimal_from_float(number)
            with suppress(OverflowError):
                if struct.pack(code, float(decimal)) == data:
                    found[Fraction(decimal)] = abs(Fraction(decimal) - Fraction(number))
        if best := [each for each, error in found.items() if error == min(found.values())]:
            return best[0] if len(best) == 1 else {OPEN}
    raise ValueError(f"no decimal for {number}")


def has_28_digits(number: Fraction) -> bool:
    """Whether it can be written with at most 28 digits, and at most 28 decimals."""
    shifted = (number * 10**decimals for decimals in range(29))
    return any(each.denominator == 1 and abs(each) < LIMIT for each in shifted)


def draw(rng: random.Random, kind: str) -> bytes:
    """Make the bytes of a number, the most significant first."""
    code, roll = TYPES[kind], rng.random()
    size = struct.calcsize(code)
    if roll < 0.08:
        return rng.randbytes(size)
    if kind[0] == "b":
        number = rng.choice([0, 1, 100**size - 1, rng.randrange(100), rng.randrange(100**size)])
        return bytes.fromhex(f"{number:0{2 * size}}")
    if kind[0] == "f" and roll < 0.14:
        largest = 0x7F7FFFFF if size == 4 else 0x7FEFFFFFFFFFFFFF
        return (rng.choice([1, largest]) | rng.getrandbits(1) << (8 * size - 1)).to_bytes(size)
    if kind[0] == "f":
        plain = round(rng.uniform(-1000, 1000), rng.choice([0, 1, 2, 17]))
        return struct.pack(code, rng.choice(FLOATS) if roll < 0.55 else plain)
    half: int = 256**size // 2
    number = rng.choice([0, 1, -1, half, half - 1]) if roll < 0.45 else rng.randint(-5, 120)
    return (number % (2 * half)).to_bytes(size)


@dataclass
class Input:
    at: int
    kind: str
    scale: str
    offset: str
    bits: list[int]

    def toml(self) -> str:
        keys = f'at = {self.at}, type = "{self.kind}"'
        keys += f", scale = {self.scale}" * (self.scale != "1")
        keys += f", offset = {self.offset}" * (self.offset != "0")
        if self.bits:
            keys += f", bit = {self.bits[0]}" if len(self.bits) == 1 else f", bits = {self.bits}"
        return f"{{ {keys} }}"

    def value(self, data: bytes | None) -> Result:
        raw: Result
        if data is None:
            raw = {"unwritten"}
        elif self.kind[0] == "f":
            raw = shortest(TYPES[self.kind], data)
        elif self.kind[0] == "b":
            raw = Fraction(data.hex()) if data.hex().isdigit() else {"not-a-number"}
        elif self.bits:
            raw = Fraction(int.from_bytes(data) % (2 << self.bits[-1]) >> self.bits[0])
        else:
            raw = Fraction(int.from_bytes(data, signed=self.kind[0] == "i"))
        if isinstance(raw, set):
            return raw
        number = raw * Fraction(self.scale) + Fraction(self.offset)
        if all(map(has_28_digits, (raw, raw * Fraction(self.scale), number))):
            return number
        # The manual does not say how more digits are rounded, nor just where "too large" starts.
        return {"not-a-number"} if min(abs(raw), abs(number)) >= 100 * LIMIT else {OPEN}


class Sign:
    """A random sign, and what has been written to it."""

    def __init__(self, rng: random.Random, unit: int) -> None:
        self.unit, self.order = unit, rng.choice(["ABCD", "CDAB", "BADC", "DCBA"])
        self.inputs: dict[str, Input] = {}
        self.written: dict[int, bytes] = {}
        at = 20
        for kind in rng.sample(list(TYPES), len(TYPES)) + rng.choices(list(TYPES), k=4):
            width = 8 * struct.calcsize(TYPES[kind])
            for ends in {0, rng.randint(0, 2) if kind[0] in "iu" else 0}:
                scale = rng.choice(["1"] * 6 + ["0.1", "0.001", "2.5", "-3", "1000"])
                offset = rng.choice(["0"] * 6 + ["-40", "0.5", "273.15"])
                bits = sorted(rng.sample(range(width), ends))
                name = f"{rng.choice(STEMS)}{len(self.inputs)}"
                self.inputs[name] = Input(at, kind, scale, offset, bits)
            at += width // 16
        formulas: dict[str, str] = {}
        for _ in range(FORMULAS):
            text = formula(rng, [*self.inputs] * 3 + [*formulas])
            formulas[f"{rng.choice(STEMS)}{len(self.inputs) + len(formulas)}"] = text
        self.formulas = dict(rng.sample(list(formulas.items()), FORMULAS))
        self.trees = {name: parse(text) for name, text in formulas.items()}
        self.results: dict[str, Result] = {}
        # The sign's one rule has the formula of this value as its `when`.
        self.rule, self.truths = rng.choice(list(formulas)), list[bool | None]()

    def toml(self) -> str:
        return (
            f'[line.l{self.unit}]\nport = "/dev/simulated{self.unit}"\nprotocol = "gbox"\n'
            f'[sign.s{self.unit}]\nline = "l{self.unit}"\naddress = 1\nunit = {self.unit}\n'
            'show = "X"\nmin-interval = "0s"\nunwritten = "dashes"\ncommit = "trigger"\n'
            f'number-order = "{self.order}"\n'
            f'rules = [{{ when = "{self.formulas[self.rule]}", show = "Y" }}]\n'
            + "".join(f"values.{name} = {each.toml()}\n" for name, each in self.inputs.items())
            + "".join(f'values.{name} = {{ is = "{f}" }}\n' for name, f in self.formulas.items())
        )

    def change(self, rng: random.Random) -> Iterator[tuple[int, bytes]]:
        """Give some inputs new numbers, and yield the writes."""
        self.results.clear()
        for at, kind in {each.at: each.kind for each in self.inputs.values()}.items():
            if rng.random() < 0.6:
                data = self.written[at] = draw(rng, kind)
                words = [data[i : i + 2] for i in range(0, len(data), 2)]
                if self.order in ("BADC", "DCBA") and len(words) > 1:
                    words = [word[::-1] for word in words]
                yield at, b"".join(words[::-1] if self.order in ("CDAB", "DCBA") else words)

    def read(self, name: str) -> Result:
        if name not in self.results and (each := self.inputs.get(name)):
            self.results[name] = each.value(self.written.get(each.at))
        elif name not in self.results:
            result = evaluate(self.trees[name], self.read)
            fits = isinstance(result, set) or abs(result) < LIMIT
            self.results[name] = result if fits else {"overflow"}
        return self.results[name]

    def holds(self) -> bool | None:
        """Whether the rule is in force after this step, or None if the manual leaves that open."""
        result = evaluate(self.trees[self.rule], self.read)
        truth = None if OPEN in reasons([result]) else isinstance(result, Fraction) and result != 0
        self.truths.append(truth)
        changes = sum(a != b or b is None for a, b in pairwise([None, *self.truths]))
        return truth if truth or changes < 4 else None  # After four changes it may be hovering.

    def explain(self, name: str, indent: str = "\n  ") -> str:
        """A value's definition, and those of the values that it reads."""
        if each := self.inputs.get(name):
            data = self.written[each.at].hex() if each.at in self.written else "nothing"
            return f"{indent}{name} = {each.toml()} holds {data}, sent as {self.order}"
        words = dict.fromkeys(re.findall(r"[a-z][\w-]*", self.formulas[name].lower()))
        parts = [self.explain(word, indent + "  ") for word in words if word in self.results]
        return f"{indent}{name} = {self.formulas[name]}" + "".join(parts)


def agrees(expected: Result, number: str | None, reason: str | None, registers: bytes) -> bool:
    quality, scaled = int.from_bytes(registers[:2]), int.from_bytes(registers[2:], signed=True)
    if isinstance(expected, set):
        return number is None and reason in expected and quality == CODES[reason]
    if number is None or reason is not None or quality != 0:
        return False
    # The manual does not say which way these two are rounded, so either neighbour will do.
    last = Fraction(10 ** len(str(int(abs(expected))).lstrip("0")), LIMIT)
    close = abs(scaled - expected * 10000) < max(Fraction(1), last * 10000)
    return close and abs(Fraction(number) - expected) < last


def wait(what: str, condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 30
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited 30 s for {what}")
        time.sleep(0.005)
    return found


class Gateway:
    """The binary on a map of these signs. The stack stops it and removes its files."""

    def __init__(self, stack: ExitStack, binary: Path, signs: list[Sign]) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        path, log = folder / "map.toml", folder / "log"
        listen = '[modbus.tcp]\nlisten = "127.0.0.1:0"\n[web]\nlisten = "127.0.0.1:0"\n'
        path.write_text(listen + "".join(sign.toml() for sign in signs))
        command = [str(binary.resolve()), "run", str(path), "--simulate"]
        with log.open("w") as output:
            process = stack.enter_context(subprocess.Popen(command, stdout=output, stderr=output))
            stack.callback(process.kill)

        def port(server: str) -> int:
            if process.poll() is not None:
                raise ConnectionError(f"the gateway ended:\n{log.read_text()}")
            found = re.search(rf"{server}: listening on \S+:(\d+)\s", log.read_text())
            return int(found[1]) if found else 0

        modbus, self.web = wait("Modbus", lambda: port("TCP")), wait("HTTP", lambda: port("page"))
        connection = stack.enter_context(socket.create_connection(("127.0.0.1", modbus), 30))
        self.stream = stack.enter_context(connection.makefile("rwb"))

    def request(self, unit: int, pdu: bytes) -> bytes:
        self.stream.write(struct.pack(">HHHB", 0, 0, len(pdu) + 1, unit) + pdu)
        self.stream.flush()
        reply = self.stream.read(int.from_bytes(self.stream.read(6)[4:]))
        if reply[1:2] != pdu[:1]:
            raise ConnectionError(f"request {pdu.hex()} got the reply {reply.hex()!r}")
        return reply[3:]

    def write(self, unit: int, at: int, data: bytes) -> None:
        self.request(unit, struct.pack(">BHHB", 16, at, len(data) // 2, len(data)) + data)

    def read(self, unit: int, at: int, count: int = 1) -> bytes:
        return self.request(unit, struct.pack(">BHH", 4, at, count))

    def step(self, rng: random.Random, signs: list[Sign], trigger: bytes) -> Any:
        """Change each sign's inputs, wait for the trigger's echo, and return /api/signs."""
        for sign in signs:
            for at, data in [*sign.change(rng), (0, trigger)]:
                self.write(sign.unit, at, data)
        wait("the echo", lambda: all(self.read(sign.unit, 1) == trigger for sign in signs))
        with closing(http.client.HTTPConnection("127.0.0.1", self.web, timeout=30)) as web:
            web.request("GET", "/api/signs")
            return json.load(web.getresponse())["signs"]


def compare(gateway: Gateway, sign: Sign, api: Any, counts: Counter[str]) -> Iterator[str]:
    """Count a sign's results, and yield a description of each mismatch."""
    numbers = {each["name"]: each["number"] for each in api["computed"]}
    unknown = {each["name"]: each["reason"] for each in api["unknown"]}
    block = b"".join(gateway.read(sign.unit, 200 + at, 120) for at in range(0, 8 * FORMULAS, 120))
    for index, name in enumerate(sign.formulas):
        expected, number, reason = sign.read(name), numbers[name], unknown.get(name)
        data, skip = block[16 * index : 16 * index + 16], OPEN in reasons([expected])
        counts.update(["results", OPEN if skip else reason or "known"])
        if not skip and not agrees(expected, number, reason, data):
            got = f"{number or reason}, registers {data.hex(' ', 2)}"
            yield f"expected {expected}, got {got}{sign.explain(name)}"
    if (holds := sign.holds()) is not None:
        counts["rule on" if holds else "rule off"] += 1
        rules = api["rule"] or 0, int.from_bytes(gateway.read(sign.unit, 140))
        if rules != (holds, holds):
            yield f"expected rule {holds:d}, got {rules} for the when of{sign.explain(sign.rule)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=10, help="how many maps to try")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    rng, counts = random.Random(args.seed), Counter[str]()
    for number in range(1, args.rounds + 1):
        signs = [Sign(rng, unit) for unit in range(1, SIGNS + 1)]
        with ExitStack() as stack:
            gateway = Gateway(stack, args.binary, signs)
            for step in range(1, STEPS + 1):
                answer = gateway.step(rng, signs, step.to_bytes(2))
                for sign, api in zip(signs, answer, strict=True):
                    for mismatch in compare(gateway, sign, api, counts):
                        counts["mismatches"] += 1
                        if counts["mismatches"] <= 10:
                            print(f"seed {args.seed}, round {number}, step {step}: {mismatch}")
    print(f"seed {args.seed}:", ", ".join(f"{n} {what}" for what, n in counts.most_common()))
    lacking = [what for what in [*CODES, "rule on", "rule off"] if not counts[what]]
    lacking += ["known numbers"] * (counts["known"] < counts["results"] / 2)
    if lacking:
        print("too few of:", ", ".join(lacking))
    return 1 if lacking or counts["mismatches"] else 0


if __name__ == "__main__":
    sys.exit(main())
