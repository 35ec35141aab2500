"""A damaged file in numba's cache costs one compilation, and is then replaced."""

import errno
import importlib.util
import os
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from probfc.core._arrays import kernel

@kernel
def shifted(x):
    return x + 0x1122334455
"""
SHIFT = 0x1122334455
DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "another pickle": lambda content: b"K\x01.",
}


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would have it: with nothing in memory."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "my_kernels.py"
    path.write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("my_kernels", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "my_kernels", module)
        spec.loader.exec_module(module)
        return module.shifted

    return load


def assert_recovers(new_kernel):
    for hits in (0, 1):
        shifted = new_kernel()
        assert shifted(1) == 1 + SHIFT
        assert shifted.stats.cache_hits.total() == hits


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_unreadable_files(damage, ending, new_kernel, tmp_path):
    new_kernel()(1)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert_recovers(new_kernel)


def test_altered_machine_code(new_kernel, tmp_path):
    new_kernel()(1)
    (path,) = tmp_path.rglob("*.nbc")
    content = path.read_bytes()
    constant = SHIFT.to_bytes(5, "little")
    if constant not in content:
        pytest.skip("this processor's instructions split the constant")
    path.write_bytes(content.replace(constant, bytes(5)))
    assert_recovers(new_kernel)


def test_the_file_of_another_signature(new_kernel, tmp_path):
    shifted = new_kernel()
    shifted(1)
    shifted(1.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert_recovers(new_kernel)


def test_a_full_disk(new_kernel, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert new_kernel()(1) == 1 + SHIFT


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_is_told_of_compiling_on_the_first_run_only(tmp_path):
    code = "import numpy, probfc.auto._summaries as s; s.exponential_mean(numpy.ones(3), 0.5)"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = []
    for _ in range(2):
        reader, terminal = os.openpty()
        subprocess.run([sys.executable, "-c", code], stderr=terminal, env=environment, check=True)
        os.write(terminal, b"end")
        said.append(os.read(reader, 1000).decode())
        os.close(reader)
        os.close(terminal)
    assert [text.count("compiling") for text in said] == [1, 0]


SMOOTHING = """
import numpy as np, probfc as pf
for seed in range(5):
    y = np.random.default_rng(seed).lognormal(5, 0.1, 96) * (2 + np.sin(np.arange(96) * np.pi / 6))
    print(pf.SmoothingForecaster(12).fit(y).predict(12).point.to_numpy().tobytes().hex())
"""


def test_compiling_and_reading_the_cache_give_the_same_digits(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SMOOTHING]
    compiled, cached = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert compiled == cached
