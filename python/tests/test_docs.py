"""The Python examples in the docs run as written, and their types check."""

import doctest
import re
import subprocess
import sys

import pytest

import restow


def examples(page):
    return "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.mark.parametrize(
    "name", ["README.md", "docs/python.md", "python/README.md", "docs/snapshot-testing.md"]
)
def test_a_page_runs(name, repository, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fixtures").symlink_to(repository / "fixtures")
    session = doctest.DocTestParser().get_doctest(examples(repository / name), {}, name, name, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert (failed, attempted > 0) == (0, True)


def test_the_docstrings_run():
    for module in [restow, restow._pack, restow._pool]:
        failed, attempted = doctest.testmod(module)
        assert (failed, attempted > 0) == (0, True)


def test_a_users_type_checker_sees_the_hints(tmp_path):
    (tmp_path / "user.py").write_text(
        "import restow\n"
        "bins: int = restow.pack([4], capacity=[10, 2.5], rules=[{'label': 'stop'}]).bins\n"
        "restow.pack([4], capcity=10)\n"
        "name: str = restow.Pool(capacity=10).arrive('a', 4, due=14).bin\n"
    )
    argv = [sys.executable, "-m", "mypy", "--strict", "user.py"]
    said = subprocess.run(argv, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"user.py:(\d): error", said) == ["3", "4"], said


def test_the_host_ships_each_pallet_once(repository):
    said = subprocess.check_output([sys.executable, repository / "examples/host.py"], text=True)
    assert re.findall(r"at (\d+),.* (\d+) pallets", said) == [("14", "13"), ("38", "14")]
