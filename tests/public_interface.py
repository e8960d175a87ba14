"""Everything that users' scripts can name, as found by using the product. Run it to print that as JSON."""

import inspect
import io
import json
import re
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import cbsolve
from cbsolve.cli import main

SAMPLES = Path(__file__).parent / "output" / "format_1"
HOP, TANK = SAMPLES / "hop.yaml", SAMPLES / "study" / "tank.yaml"


def keys(node, path=""):
    """The dotted path of every key in a JSON document."""
    if isinstance(node, list):
        return {key for item in node for key in keys(item, path)}
    items = node.items() if isinstance(node, dict) else ()
    return {path} | {key for name, item in items for key in keys(item, f"{path}.{name}")}


def printed(*arguments):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as stream:
        assert main(list(map(str, arguments))) == 0, arguments
    return stream.buffer.getvalue().decode()


def flags():
    commands = re.findall(r"^  (\w+) ", printed("--help").partition("Commands:")[2].partition("Example")[0], re.M)
    for command in commands:
        options = printed(command, "--help").partition("Options:")[2].partition("Example")[0]
        yield f"flags of {command}", re.findall(r"(?:^  |, | / )(--?[a-z][\w-]*)", options, re.M)


def outputs(folder):
    def header(text):
        return text.partition("\n")[0].split(",")

    results, study = folder / "hop", folder / "study"
    yield "keys of run", keys(json.loads(printed("run", HOP, "--out", results, "--costates", "--json", "-q")))
    yield "keys of knots", keys(json.loads(printed("knots", HOP, "--json", "-q")))
    yield "keys of verify", keys(json.loads(printed("verify", HOP, results, "--json")))
    yield "columns of run", header((results / "trajectory.csv").read_text())
    yield "columns of sample", header(printed("sample", results, "--points", 2, "--problem", HOP, "--costates"))
    sweep = ["sweep", TANK, "--vary", "inflow=1", "--out", study, "--json", "-q"]
    yield "keys of sweep", keys(json.loads(subprocess.check_output([sys.executable, "-m", "cbsolve", *sweep])))
    yield "columns of sweep", header((study / "summary.csv").read_text())
    yield "files of sweep", [path.relative_to(study).as_posix() for path in study.rglob("[!.]*.*")]
    yield "keys of a problem file", json.loads(printed("schema"))["properties"]
    yield "examples", [line.split()[0] for line in printed("example").splitlines()]


def python_names():
    solution = cbsolve.read_solution(SAMPLES / "solution.json")
    phase = solution.trajectory.phases[0]
    yield "names in cbsolve", [name for name in cbsolve.__all__ if hasattr(cbsolve, name)]
    documented = {
        "Solution": solution,
        "a switch": solution.switches[0],
        "a phase": phase,
        "error": solution.error,
        "simulation": solution.simulation,
        "a certificate's row": solution.certificate[0],
        "Monitor": cbsolve.Monitor,
    }
    for title, thing in documented.items():
        yield f"members of {title}", [name for name in dir(thing) if not name.startswith("_")]
    yield "members of a curve", [name for name in ("segments", "bpoly") if hasattr(phase.states["x"], name)]
    names = ("load", "loads", "solve", "write_results", "read_solution", "read_guess")
    monitor = cbsolve.Monitor()
    methods = (solution.__call__, solution.bpoly, monitor.iteration, monitor.round_finished)
    for function in (*(getattr(cbsolve, name) for name in names), *methods):
        arguments = inspect.signature(function).parameters
        yield f"arguments of {function.__name__}", [f"{position} {name}" for position, name in enumerate(arguments)]


def interface(folder):
    return {title: sorted(names) for part in (flags(), outputs(folder), python_names()) for title, names in part}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = [f"  {json.dumps(title)}: {json.dumps(names)}" for title, names in interface(Path(scratch)).items()]
    print("{\n" + ",\n".join(rows) + "\n}")
