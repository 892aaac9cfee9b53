"""The planners' estimates of waiting and of deadlines, against queueing theory and arithmetic."""

from types import SimpleNamespace

import numpy as np
import pytest

from swapway.control.common.expected_swaps import deadlines
from swapway.control.common.queues import added_wait_h
from swapway.scenario.laws.queues import one_more_waits_h, starts_in_turn_h, waits_h


@pytest.mark.parametrize("load", [0.1, 0.5, 0.8])
def test_the_wait_added_at_one_bay_is_the_slope_of_pollaczek_khinchine(load):
    # An M/D/1 queue's mean length is load² / (2 (1 - load)), and load = rate * swap_h.
    swap_h = 0.1
    slope_by_rate = swap_h * load * (2 - load) / (2 * (1 - load) ** 2)
    added_h = added_wait_h(
        np.array(load), SimpleNamespace(bays=1, swap_h=swap_h, drawn_swap_min=None), hours=100.0
    )
    assert added_h == pytest.approx(slope_by_rate)


def test_vehicles_wait_for_the_first_of_two_bays_to_be_free():
    arrive_h, expected = np.array([0.0, 0.0, 0.0, 0.5, 0.5, 5.0]), [0.0, 0.0, 1.0, 0.5, 1.5, 0.0]
    assert waits_h(arrive_h.tolist(), [1.0] * 6, 2) == pytest.approx(expected)
    assert starts_in_turn_h(arrive_h, np.ones(6), 2) - arrive_h == pytest.approx(expected)


def test_short_services_pass_a_long_one_on_the_other_server():
    assert waits_h([0.0, 0.0, 0.0, 0.0], [5.0, 1.0, 1.0, 1.0], 2) == [0.0, 0.0, 1.0, 2.0]


@pytest.mark.parametrize("bays", [1, 2, 5])
def test_one_more_driver_adds_the_difference_of_two_queues(bays):
    arrive_h = np.sort(np.random.default_rng(bays).uniform(0, 9 / bays, 13)).tolist()
    before, at_h, after = arrive_h[:7], arrive_h[7], arrive_h[8:]
    with_it, without = waits_h(arrive_h, [1.0] * 13, bays), waits_h(before + after, [1.0] * 12, bays)
    expected = with_it[7], sum(with_it) - with_it[7] - sum(without)
    assert min(expected) > 0 and one_more_waits_h(before, at_h, after, 1.0, bays) == pytest.approx(expected)


def test_deadlines_cover_the_announced_the_expected_and_one_standard_deviation():
    # Four expected in six hours, with a reserve of √4, are one an hour.
    due_h = deadlines([2.0], np.array([0.0, 4.0]), np.array([0.0, 6.0]), count=8)
    assert due_h == pytest.approx([0.5, 1.5, 2.0, 2.5, 3.5, 4.5, 5.5, np.inf])
