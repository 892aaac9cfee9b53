"""The environment against `simulate`, and against Gymnasium's rules."""

import gc
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pytest import approx

import swapway
from swapway import Charge, InputError, Plan
from swapway.rl import PolicyController, StationView, on_day, split_days

BUSY = {
    "stations.at": ["A", "B"],
    "stations.batteries": 3,
    "demand.flows": [{"origin": "A", "destination": "end", "per_hour": 3, "soc": {"uniform": [0.15, 0.6]}}],
    "demand.follow_share": 0.7,
    "demand.patience_min": 20,
    "grid.price_per_kwh": [0.1, 0.3, -0.05] * 8,
    "grid.demand_charge_per_kw": 9,
    "outages": [{"per_day": 4, "hours": 0.7}],
}


def make(scenario, **options):
    return gymnasium.make("swapway/Expressway-v0", scenario=scenario, **options)


def episode(env, policy, **reset):
    (seen, _), rewards, done = env.reset(**reset), [], False
    while not done:
        assert seen in env.observation_space
        seen, reward, done, truncated, info = env.step(policy(seen))
        assert not truncated
        rewards.append(reward)
    return rewards, info["totals"]


def wavering(seen):
    return np.sin(40 * seen[3:7] + 9 * seen[0])


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks(small):
    check_env(make(small(BUSY)).unwrapped)


@pytest.mark.parametrize("seed", range(3))
def test_rewards_add_up_to_the_cost_of_the_same_policy_as_a_controller(small, seed):
    scenario = small(BUSY)
    rewards, totals = episode(make(scenario), wavering, seed=seed)
    assert totals == swapway.simulate(scenario, PolicyController(wavering), seed).totals
    assert sum(rewards) == approx(-totals["system_cost"]) and len(rewards) == 8


def test_later_episodes_are_the_next_replications_whatever_is_done(small):
    scenario, env = small(BUSY), make(small(BUSY))
    env.action_space.seed(0)
    for replication, reset in enumerate([{"seed": 7}, {}, {}]):
        episode(env, lambda _: env.action_space.sample(), **reset)
        theirs = swapway.simulate(scenario, "asap", 7, replication=replication)
        assert env.unwrapped.simulation.finish().trips.depart_h.equals(theirs.trips.depart_h)


def test_a_cost_falls_in_the_step_that_causes_it(small):
    # 20 kWh at 0.3, which the accounts take back at 0.15, the mean price while vehicles enter.
    keys = {"stations.initial_soc": 0.5, "grid.price_per_kwh": [0.1, 0.1, 0.3] + [0.1] * 21}
    actions = iter([[-1, 0], [-1, 0], [0, 0]] + [[-1, 0]] * 5)
    rewards, _ = episode(make(small(keys)), lambda _: next(actions), seed=0)
    assert rewards == approx([0, 0, -20 * (0.3 - 0.15), 0, 0, 0, 0, 0])


@pytest.mark.parametrize(("draws", "station"), [((1, -1), "A"), ((-1, 1), "B"), ((0, 0), "B")])
def test_the_stronger_draw_gets_the_driver(small, draws, station):
    scenario = small({"stations.at": ["A", "B"], "demand.notice_min": 0}, [(0.5, "A", "end", 0.35)])
    run = swapway.simulate(scenario, PolicyController(lambda _: [0, draws[0], 0, draws[1]]))
    assert run.swaps.station.tolist() == [station]


def test_the_observation_says_what_the_snapshot_does(small):
    keys = {"stations.initial_soc": 0.9, "grid.price_per_kwh": [0.3] + [0.1] * 23, "demand.notice_min": 120}
    seen, _ = make(small(keys, [(0.5, "A", "end", 0.2), (1.5, "A", "end", 0.2)])).reset(seed=0)
    named = dict(zip(StationView.CLOCK + StationView.STATION, seen, strict=True))
    expected = {"mean_soc": 0.9, "ready": 1, "announced_now": 0.5, "announced_later": 0.5, "time_left": 1 / 3}
    expected |= {"price": (0.3 - 0.125) / 0.125, "price_in_1_h": -0.2, "queue": 0}
    assert {name: named[name] for name in expected} == approx(expected)


def test_observation_action_and_reward_can_be_replaced(small):
    class OnOrOff:
        def space(self, snapshot):
            return gymnasium.spaces.Discrete(2)

        def plan(self, action, snapshot):
            return Plan(incoming=dict.fromkeys(snapshot.stations, Charge(50.0 * action)))

    scenario, parts = small(BUSY), {"observation": lambda snapshot: [snapshot.now_h], "action": OnOrOff()}
    env = make(scenario, reward=lambda cost, simulation: simulation.now_h, **parts)
    rewards, totals = episode(env, lambda seen: int(seen[0] < 2), seed=1)
    assert rewards == list(range(1, 9))
    controller = PolicyController(lambda seen: int(seen[0] < 2), **parts)
    assert swapway.simulate(scenario, controller, 1).totals == totals


@pytest.mark.parametrize("action", [[0, 0], [0, 0, np.nan, 0]])
def test_an_action_of_the_wrong_kind_is_named(small, action):
    env = make(small(BUSY)).unwrapped
    env.reset()
    with pytest.raises(InputError, match="4 numbers, two for each station"):
        env.step(action)


def test_it_works_in_a_vector_of_environments(small):
    scenario = small(BUSY)
    envs = gymnasium.make_vec("swapway/Expressway-v0", 2, "sync", scenario=scenario)
    envs.reset(seed=3)
    rewards = [envs.step(np.zeros((2, 4)))[1] for _ in range(8)]
    runs = [swapway.simulate(scenario, PolicyController(lambda _: np.zeros(4)), seed) for seed in (3, 4)]
    assert np.sum(rewards, axis=0) == approx([-run.totals["system_cost"] for run in runs])


def test_episodes_leave_nothing_behind(small):
    env = make(small(BUSY))

    def objects_after(episodes):
        for _ in range(episodes):
            episode(env, wavering, seed=0)
        while gc.collect():
            pass
        return len(gc.get_objects())

    before = objects_after(2)
    assert objects_after(10) - before < 10


@pytest.fixture
def month(small, tmp_path):
    """Each day's price is its date in cents, and its traffic is its date, in files of different years."""
    for name, year, unit in ("price", 2024, 0.01), ("traffic", 2019, 1):
        rows = [f"{year}-01-{day:02} {hour:02}:00,{day * unit}" for day in range(1, 32) for hour in range(24)]
        (tmp_path / f"{name}.csv").write_text("\n".join([f"time,{name}", *rows]))
    per_hour = {"file": str(tmp_path / "traffic.csv"), "from": "2019-01-03T00:00:00"}
    flows = [{"origin": "A", "destination": "end", "per_hour": per_hour}]
    price = {"file": str(tmp_path / "price.csv"), "unit": "EUR/kWh"}
    return small({"grid.price_per_kwh": price, "demand.flows": flows})


def test_another_day_moves_every_series(month):
    later = on_day(month, 10)
    assert (later.mean_price, *set(later.flows[0].per_hour.values)) == approx((0.11, 13))


def test_episodes_are_drawn_from_the_given_days_only(month):
    env = make(month, days=[2, 5])
    env.reset(seed=0)
    drawn = {
        (env.reset()[1]["day"], round(env.unwrapped.simulation.scenario.mean_price, 6)) for _ in range(12)
    }
    assert drawn == {(2, 0.03), (5, 0.06)}
    with pytest.raises(InputError, match="Day 40"):
        make(month, days=range(41))


def test_whole_weeks_are_kept_for_testing():
    train, test = split_days(70, 0.2)
    assert sorted(train + test) == list(range(70))
    assert len(test) == 14 and len({day // 7 for day in test}) == 2


def test_without_gymnasium_the_import_names_the_extra():
    code = "import sys; sys.modules['gymnasium'] = None; import swapway.rl"
    assert (
        "pip install '.[rl]'"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )


def test_an_environment_is_pickled_before_its_first_reset_and_refuses_an_unknown_option(small):
    env = make(small(BUSY))
    copy = pickle.loads(pickle.dumps(env))
    action = env.action_space.high
    assert episode(copy, lambda _: action, seed=3) == episode(env, lambda _: action, seed=3)
    with pytest.raises(InputError, match="no option 'days'"):
        env.reset(options={"days": 1})


def test_an_episode_with_packs_and_plugs_sees_them_and_pays_the_system_cost():
    env = swapway.rl.ExpresswayEnv(swapway.load("mixed", {"time.hours": 4, "time.tail_hours": 2}))
    view = StationView
    assert env.observation_space.shape == (
        3 + 5 * (len(view.STATION) + 2 * len(view.RACK) + len(view.PLUGS)),
    )
    env.reset(seed=1)
    paid, done, action = 0.0, False, np.append(np.zeros(10), np.full(5, -0.9))
    while not done:
        plugged = [len(station.plugged) for station in env.simulation.snapshot.stations.values()]
        assert view()(env.simulation.snapshot)[-20::4] * 6 == pytest.approx(plugged)
        seen, reward, done, _, info = env.step(action)
        assert seen in env.observation_space
        paid -= reward
    assert paid == pytest.approx(info["totals"]["system_cost"])
    assert info["totals"]["refused_itineraries"] == 0
    assert env.simulation.finish().grid.buffer_kwh.sum() > 0
