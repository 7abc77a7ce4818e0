import os
import shutil

import pytest

WAYS = {
    "wheel": "pip wheel --quiet --wheel-dir dist . && pip install --force-reinstall dist/*.whl",
    "git": "git init --quiet && git add scain_torch conf pyproject.toml README.md"
    " && git -c user.name=test -c user.email=test@example.com commit --quiet -m test"
    ' && pip install --force-reinstall "git+file://$PWD"',
}


@pytest.mark.parametrize("way", WAYS)
def test_once_installed_it_runs_anywhere_and_leaves_nothing(way, checkout, shell, tmp_path):
    programs = checkout / ".venv" / "bin"
    shell(WAYS[way], checkout, programs)
    for source in ("scain_torch", "conf"):
        shutil.rmtree(checkout / source)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    where = shell(
        "python -c 'import scain_torch; print(scain_torch.__file__)'", elsewhere, programs
    )
    assert where.startswith(str(checkout / ".venv"))
    assert "machine" in shell(f"'{programs}/scain' track", elsewhere)
    assert os.listdir(elsewhere) == []
