"""Runs the benchmarks, or those named, and rewrites their tables in docs/performance.md.

python tests/benchmarks/run.py [NAME ...]
"""

import importlib
import multiprocessing
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

PAGE = Path(__file__).parent.parent.parent / "docs/performance.md"
TABLE = r"(<!-- benchmark: ({}) -->\n)(?:\|.*\n)*"
HEADINGS = {"case": "Case", "ergoq": "ergoq", "peer": "Peer", "ratio": "Ratio", "accuracy": "Accuracy"}


def table(name):
    rows = importlib.import_module(name).measure()
    lines = [HEADINGS, dict.fromkeys(HEADINGS, "---"), *rows]
    return "".join(f"| {' | '.join(line[key] for key in HEADINGS)} |\n" for line in lines)


def main(names):
    known = [name for _, name in re.findall(TABLE.format(r"\w+"), PAGE.read_text(encoding="utf-8"))]
    if set(names) - set(known):
        sys.exit(f"The benchmarks are: {', '.join(known)}.")
    for name in names or known:
        # A process for each, so that none inherits another's threads, memory or imports.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            text = pool.submit(table, name).result()
        print(text, flush=True)
        page = re.sub(
            TABLE.format(name), lambda old, text=text: old[1] + text, PAGE.read_text(encoding="utf-8")
        )
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
