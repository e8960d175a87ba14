import os
import tempfile

# Before NumPy loads: the tests run in parallel, and must not touch the user's kernel cache.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
_cache = tempfile.TemporaryDirectory(prefix="cbsolve-tests-")
os.environ["XDG_CACHE_HOME"] = _cache.name
