"""Run mutmut over the charging rules with the cases in tests/rules, and say what survives: `make mutate`.

It works on a copy in build/mutate, where `mutmut show NAME` prints a survivor. Arguments are mutmut's name patterns.
The score is of every mutant that they match, or of all. One that no case reaches is a survivor.
"""

import os
import shutil
import subprocess
import sys
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

import tnuos

ROOT = Path(__file__).parents[1]
WORK = ROOT / "build" / "mutate"
KILLED, LEAST_KILLED = ("killed", "timeout"), 0.9
RULES = {
    "schemas": "rounding",
    "transforms": "measures peaks outturn",
    "transforms/billing": "instalments forecast_invoices",
    "transforms/demand": "bands bases charges meters residual sites tariffs triads",
    "transforms/generation": "adjustment capacity charges fleet imports limit load_factors local short_term wider "
    "winter",
    "transforms/kernels": "output_summary",
    "transforms/modifications": "cmp316 cmp440",
    "transforms/response": "holding_payments levels",
    "transforms/transport": "parc",
}


def prepare() -> None:
    shutil.rmtree(WORK, ignore_errors=True)
    for name, source in (("tnuos", Path(tnuos.__file__).parent), ("tests", ROOT / "tests" / "rules")):
        shutil.copytree(source, WORK / name, ignore=shutil.ignore_patterns("__pycache__"))
    files = [f"tnuos/{folder}/{name}.py" for folder, names in RULES.items() for name in names.split()]
    (WORK / "pyproject.toml").write_text(
        f"""[tool.mutmut]
source_paths = ["tnuos"]
only_mutate = {files}
pytest_add_cli_args_test_selection = ["tests"]
pytest_add_cli_args = ["-p", "no:cacheprovider", "--tb=no"]
process_isolation = "forkserver"  # Polars' threads do not survive a fork, so the parent must not have run a case.
# A misspelt column or a lost argument mostly just raises an error, which says nothing of the cases.
disable_mutation_types = ["string", "argument"]
use_git_change_detection = false
"""
    )


def mutmut(*arguments: str, **options: bool) -> str:
    quiet = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "mutmut", *arguments]
    return subprocess.run(command, cwd=WORK, env=os.environ | quiet, check=True, text=True, **options).stdout


def main() -> None:
    patterns = sys.argv[1:]
    prepare()
    mutmut("run", *patterns)
    fates = dict(
        line.strip().split(": ") for line in mutmut("results", "--all", "true", capture_output=True).splitlines()
    )
    fates = {name: fate for name, fate in fates.items() if any(fnmatch(name, one) for one in patterns or ["*"])}
    survivors = Counter(name.rpartition("__mutmut")[0] for name, fate in fates.items() if fate not in KILLED)
    for function, count in survivors.most_common():
        print(f"{count:4} survive in {function}")
    killed = 1 - survivors.total() / len(fates)
    unreached = sum(fate == "no tests" for fate in fates.values())
    print(f"{killed:.1%} of {len(fates):,} mutants are killed. {survivors.total():,} survive.")
    print(f"{unreached:,} of the survivors are in functions that no case calls.")
    sys.exit(killed < LEAST_KILLED)


if __name__ == "__main__":
    main()
