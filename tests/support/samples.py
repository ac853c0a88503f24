"""Running the samples of a page, in a folder that holds only history.csv.

A comment above a fence changes that: `<!-- not run -->`, or `<!-- file: NAME -->` to save the block under that name.
"""

import re
import shlex
import warnings
from pathlib import Path

import hjmc
from support.emulated import need_virtual_card, run_hjmc

FENCE = re.compile(r"^(?:<!-- ([^\n]*) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_commands(run, text):
    text = text.replace("\\\n", "")
    lines = [shlex.split(line, comments=True)[1:] for line in re.findall(r"^ *(hjmc .*)", text, re.MULTILINE)]
    for arguments in lines:
        if arguments[0] == "emulate":
            need_virtual_card()
            finished = run_hjmc(*arguments)
            assert finished.returncode == 0, (arguments, finished.stderr)
        else:
            result = run(*arguments)
            assert result.exit_code == 0, (arguments, result.output)
    return len(lines)


def run_samples(run, page):
    names = {"__name__": "sample"}
    for block in FENCE.finditer(page.read_text(encoding="utf-8")):
        mark, language, text = block.groups("")
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(text, encoding="utf-8")
        elif mark:
            assert mark == "not run"
        elif language == "python":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", hjmc.AccuracyWarning)
                exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            run_commands(run, text)
