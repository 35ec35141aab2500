"""What the replications share: their size, their checkpoints and their table of claims."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

FULL = os.environ.get("PROBFC_FULL") == "1"
CHECKPOINT = os.environ.get("PROBFC_CHECKPOINT") if FULL else None
STANDARD_ERRORS = 2  # chance exceeds this many about one time in twenty

pd.set_option("display.width", 200, "display.max_colwidth", None)
pd.set_option("display.max_rows", 200, "display.max_columns", None)

_T = TypeVar("_T")


def kept(name: str, compute: Callable[..., _T], *arguments: Any) -> _T:
    """The result of `compute(*arguments)`, which a later run finds in the checkpoint folder."""
    if CHECKPOINT is None:
        return compute(*arguments)
    file = Path(CHECKPOINT, f"{name}.pickle")
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")
        draft.write_bytes(cloudpickle.dumps(compute(*arguments)))
        draft.replace(file)
    result: _T = cloudpickle.loads(file.read_bytes())
    return result


def standard_error(values: ArrayLike, batch: int = 1) -> float:
    """That of the mean of `values`, if the means of `batch` neighbours are independent."""
    sample = np.asarray(values, dtype=float)
    batches = np.array_split(sample, max(len(sample) // batch, min(len(sample), 2)))
    return float(pd.Series([each.mean() for each in batches]).sem())


class Claims:
    """A paper's claims, each with the verdict that our figures give.

    `stated` is the verdict that the page's prose reports. At full size the two must be the same.
    """

    def __init__(self) -> None:
        self.rows: dict[str, dict[str, Any]] = {}
        self.stated: dict[str, str] = {}

    def near(self, claim: str, ours: float, published: float, error: float, stated: str) -> None:
        """A published figure, and the standard `error` of its difference from ours."""
        verdict = "agrees" if abs(ours - published) <= STANDARD_ERRORS * error else "differs"
        self._add(claim, ours, f"{published:.4g}", error, verdict, stated)

    def positive(self, claim: str, differences: ArrayLike, stated: str, batch: int = 1) -> None:
        """A claim that the mean of these paired `differences` is above zero."""
        mean = float(np.mean(np.asarray(differences, dtype=float)))
        self.above_zero(claim, mean, standard_error(differences, batch), stated)

    def above_zero(self, claim: str, ours: float, error: float, stated: str) -> None:
        """A claim that a figure with this standard `error` is above zero."""
        verdict = "undecided"
        if abs(ours) > STANDARD_ERRORS * error:
            verdict = "holds" if ours > 0 else "reversed"
        self._add(claim, ours, "above 0", error, verdict, stated)

    def _add(
        self, claim: str, ours: float, published: str, error: float, verdict: str, stated: str
    ) -> None:
        self.stated[claim] = stated
        self.rows[claim] = {
            "ours": f"{ours:.4g}",
            "claimed": published,
            "tolerance": f"{float(f'{STANDARD_ERRORS * error:.2g}'):g}",
            "verdict": verdict,
        }

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict(self.rows, orient="index")
        is_misreported = table["verdict"] != pd.Series(self.stated)
        assert not (FULL and is_misreported.any()), f"the prose misreports\n{table[is_misreported]}"
        return table
