"""Each module has a `run(bench)` that measures, and returns a block of Markdown for docs/benchmarks.md."""
