import json
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "python/benches"))


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """Each test runs in a folder of its own, from which the sample nets are in reach."""
    for folder in ("bench-nets", "docs"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def script() -> Path:
    """The command that the wheel installs."""
    return Path(sysconfig.get_path("scripts"), "tokenfire")


@pytest.fixture
def command(script: Path) -> Callable[..., Any]:
    """Gives the command's JSON."""
    return lambda *words: json.loads(subprocess.run([script, *words, "--json"], stdout=subprocess.PIPE).stdout)
