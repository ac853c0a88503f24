"""Each input is refused past its limit, under a cap on memory and CPU time."""

import json
import subprocess
import sys

import pytest

from support.emulated import environment
from support.past_limits import CASES


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to its cap")
@pytest.mark.parametrize("name", CASES)
def test_refusals_name_the_limit(name, tmp_path):
    command = [sys.executable, "-m", "support.past_limits", name]
    done = subprocess.run(command, cwd=tmp_path, env=environment(OMP_NUM_THREADS=1), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (limit, _), line in zip(CASES[name], done.stdout.splitlines(), strict=True):
        refusal, _ = json.loads(line)
        assert refusal.startswith(("InputError", "DownloadError")), (limit, refusal)
        assert limit in refusal
