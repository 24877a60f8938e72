import os
import shutil
import subprocess
import sys
from pathlib import Path

import intersection_manager

CALLER = """
from intersection_manager.compiled import compiled
from intersection_manager.inner_part import factor

@compiled
def scaled(x):
    return factor() * x
"""
CALLED = """
from intersection_manager.compiled import compiled

@compiled
def factor():
    return {}
"""
PROGRAM = "from intersection_manager.outer_part import scaled; print(scaled(10), len(scaled.stats.cache_hits))"


def test_compiled_code_is_kept_until_a_function_that_it_calls_from_another_file_changes(tmp_path):
    package = tmp_path / "intersection_manager"
    shutil.copytree(Path(intersection_manager.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "outer_part.py").write_text(CALLER)
    printed = []
    for factor in (2, 2, 30):
        (package / "inner_part.py").write_text(CALLED.format(factor))
        os.utime(package / "inner_part.py", (factor, factor))
        printed.append(subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, text=True).split())
    assert printed == [["20", "0"], ["20", "1"], ["300", "0"]]
