"""The package is exactly what the notebooks export."""

import shutil
import subprocess

from project import NOTEBOOKS, ROOT, SCRIPTS


def exported_files(package):
    """The text of each file in `package`, apart from those written by hand or by Python."""
    names = (path.relative_to(package) for path in package.rglob("*") if path.is_file())
    return {
        name.as_posix(): (package / name).read_text(encoding="utf-8")
        for name in names
        if name.name not in ("__init__.py", "py.typed")
        and name.parts[0] != "data"
        and not any(part.startswith(".") or part == "__pycache__" for part in name.parts)
    }


def test_line_ends_do_not_count_as_a_difference(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "a.py").write_bytes("# α\r\na = 1\r\n".encode())
    assert exported_files(tmp_path) == {"core/a.py": "# α\na = 1\n"}


def test_package_equals_a_fresh_export(tmp_path):
    for source in [*NOTEBOOKS, ROOT / "pyproject.toml", ROOT / "probfc" / "__init__.py"]:
        copy = tmp_path / source.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    subprocess.run([SCRIPTS / "nbdev-export"], cwd=tmp_path, check=True, timeout=300)
    fresh, present = exported_files(tmp_path / "probfc"), exported_files(ROOT / "probfc")

    orphans = sorted(present.keys() - fresh.keys())
    assert not orphans, f"no notebook exports {orphans}: delete them"
    stale = sorted(name for name, text in fresh.items() if present.get(name) != text)
    assert not stale, f"{stale} differ from the notebooks: run nbdev-export"
