"""The stress table's verdicts."""

import numpy as np
import pytest

from benchmarks.stress import judged
from benchmarks.stress_rows import Row

OTHER = np.array([100.0, 200.0, 300.0])
NOISE = np.array([-1.0, 0.0, 1.0])  # gives a half-width of 4.303 / sqrt(3), which is 1.24% of the mean


@pytest.mark.parametrize(
    ("extra", "verdict"), [(-3, "met"), (-2, "undecided"), (2, "undecided"), (3, "missed")]
)
def test_a_row_is_decided_only_by_its_whole_interval(extra, verdict):
    found = judged(Row("case", "target", [], 0.01), 1.01 * OTHER + extra + NOISE, OTHER)
    assert found == (pytest.approx(0.01 + extra / 200), pytest.approx(0.01242, abs=1e-5), verdict)


def test_coming_below_the_lower_limit_is_a_miss():
    assert judged(Row("case", "target", [], 0.03, 0.0), OTHER - 3 + NOISE, OTHER)[2] == "missed"


@pytest.mark.parametrize("limit", [-0.25, 0.25])
def test_the_interval_shown_is_the_one_that_decides(limit):
    found = judged(Row("case", "target", [], 0.25, -0.25), (1 + limit) * OTHER + NOISE, OTHER)
    assert found == (pytest.approx(limit), pytest.approx(0.01242, abs=1e-5), "undecided")
