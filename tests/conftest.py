"""Settings for every test."""
import os

from support.harness import BUILD, ROOT

# Compiled Faust is cached in the build folder, not in the user's home.
os.environ["XDG_CACHE_HOME"] = str(BUILD / "cache")
os.environ["XDG_STATE_HOME"] = str(BUILD / "state")
# numpy's threads would compete with the tests that run beside this one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for variable, name in [("LSAN_OPTIONS", "leaks"), ("TSAN_OPTIONS", "races")]:
    os.environ[variable] = f"print_suppressions=0:suppressions='{ROOT}/tests/support/{name}.supp'"
