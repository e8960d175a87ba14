"""A problem file as plain records. Numbers are resolved; an expression is (tree, scope), scope None or a phase."""

from pathlib import Path
from types import SimpleNamespace as Record

import yaml

from benchmarks.yardstick.expressions import evaluate, parse

# Passing over one of these would solve another problem.
FOREIGN_SECTIONS = {"include", "functions", "tables", "data", "algebraic", "equations"}
FOREIGN_KEYS = {"size", "values", "switches", "dwell", "hold"}


def load(path):
    top = yaml.load(Path(path).read_text(encoding="utf-8"), yaml.BaseLoader)  # every scalar stays a string
    for holder in (top, *section(top, "phases").values()):
        refuse_foreign(holder or {})
    constants = section(top, "constants")
    number = numbers(constants)
    specs = section(top, "phases") or {"main": {}}
    return Record(
        phases=[read_phase(top, own or {}, label, i, len(specs)) for i, (label, own) in enumerate(specs.items())],
        constraints=relations(top, None),
        constants={k: number(v) for k, v in constants.items()},
        parameters={k: interval(v, number) for k, v in section(top, "parameters").items()},
        duration=interval(section(top, "time").get("duration"), number),
        sign=-1 if "maximize" in top else 1,
        objective=parse(top.get("maximize", top.get("minimize"))),
    )


def refuse_foreign(holder):
    found = FOREIGN_SECTIONS & set(holder)
    for kind in ("states", "controls", "parameters"):
        found |= {key for name in section(holder, kind) for key in section(holder[kind], name)} & FOREIGN_KEYS
    if found:
        raise ValueError(f"unknown keys: {', '.join(sorted(found))}")


def read_phase(top, own, label, i, count):
    local = {**section(top, "constants"), **section(own, "constants")}
    num = numbers(local)

    def merged(outer, inner):
        outer = {k: v for k, v in outer.items() if {"initial": i == 0, "final": i == count - 1}.get(k, True)}
        return {**outer, **{k: {**section(outer, k), **v} if isinstance(v, dict) else v for k, v in inner.items()}}

    def variables(key):
        outer, inner, found = section(top, key), section(own, key), {}
        for k in {**outer, **inner}:
            s = merged(section(outer, k), section(inner, k))
            found[k] = Record(
                bounds=interval({e: s[e] for e in ("min", "max") if e in s}, num),
                ends=[interval(s.get(e), num) for e in ("initial", "final")],
                guess=s.get("guess"),
                guess_scope=i if "guess" in section(inner, k) else None,
                scale=num(s["scale"]) if "scale" in s else None,
                rate=interval(s["rate"], num) if "rate" in s else None,
                continuous="rate" in s or s.get("continuous", "").lower() == "true",
            )
        return found

    def expressions(key):
        return {
            k: (parse(v), scope) for holder, scope in ((top, None), (own, i)) for k, v in section(holder, key).items()
        }

    clock = merged(section(top, "time"), section(own, "time"))
    return Record(
        name=label,
        number=num,
        constants={k: num(v) for k, v in local.items()},
        ends=[interval(clock.get("initial", "0" if i == 0 else None), num), interval(clock.get("final"), num)],
        duration=interval(section(own, "time").get("duration"), num),
        states=variables("states"),
        controls=variables("controls"),
        definitions=expressions("definitions"),
        dynamics=expressions("dynamics"),
        constraints=relations(own, i),
        jumps={k: None if v == "free" else parse(v) for k, v in section(own, "jumps").items()},
        knots=[num(k) for k in {**section(top, "mesh"), **section(own, "mesh")}.get("knots", [])],
    )


def section(holder, key):
    return holder[key] if isinstance(holder.get(key), (dict, list)) else {}


def numbers(constants):
    """The function that evaluates an expression of these constants."""

    def number(text, **extra):
        def name(s):
            return extra[s] if s in extra else number(constants[s])

        def call(s, _):
            raise ValueError(f"unknown function {s}")

        return float(evaluate(parse(text), name, call))

    return number


def interval(spec, number):
    spec = {} if spec in (None, "", "free") else spec if isinstance(spec, dict) else {"min": spec, "max": spec}
    lo, hi = number(spec.get("min", "-inf")), number(spec.get("max", "inf"))
    return Record(lo=lo, hi=hi, guess=number(spec["guess"]) if "guess" in spec else lo if lo == hi else None)


def relations(holder, scope):
    found = section(holder, "constraints")
    return [
        (str(k), parse(v), scope) for k, v in (found.items() if isinstance(found, dict) else ((v, v) for v in found))
    ]
