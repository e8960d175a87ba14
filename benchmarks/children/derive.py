"""derive PROBLEM: seconds to formulate it and generate its kernels with both derivatives, without the cache."""

import importlib
import json
import os
import sys
import time

from cbsolve.reader import load
from cbsolve.transcription.formulation import Formulation


def main(path: str) -> None:
    os.environ["CBSOLVE_NO_CACHE"] = "1"
    began = time.perf_counter()
    problem = load(path)
    read = time.perf_counter()
    importlib.import_module("sympy")
    imported = time.perf_counter()
    kernels = [kernel for model in Formulation(problem).models for kernel in (model.rates, model.limits) if kernel]
    # Asking for a pattern generates and compiles the code.
    entries = sum(len(kernel.jacobian_pattern[0]) + len(kernel.hessian_pattern[0]) for kernel in kernels)
    times = {"read": read - began, "sympy": imported - read, "derive": time.perf_counter() - imported}
    print(json.dumps({**times, "states": len(problem.phases[0].states), "entries": entries}))


if __name__ == "__main__":
    main(*sys.argv[1:])
