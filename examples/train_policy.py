"""Train a policy on `motorway` with Stable-Baselines3, and offer it as a controller. See docs/learning.md.

python train_policy.py
swapway compare motorway --controllers asap,balanced,mpc,oracle,train_policy.py:Trained
"""

import argparse
from pathlib import Path

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import swapway.rl

WEIGHTS = Path(__file__).with_name("policy.zip")
TRAINING_SEED = 1000  # `compare` uses seed 0, so the policy is judged on vehicles that it never met


class Trained(swapway.rl.PolicyController):
    def __init__(self) -> None:
        super().__init__(PPO.load(WEIGHTS, device="cpu").policy)


def train(scenario: str, steps: int) -> None:
    torch.set_num_threads(1)
    episodes = make_vec_env(
        lambda: gymnasium.make("swapway/Expressway-v0", scenario=scenario), n_envs=4, seed=TRAINING_SEED
    )
    # The observations are scaled already. The rewards are money, which PPO needs near 1.
    scaled = VecNormalize(episodes, norm_obs=False, gamma=0.95)
    model = PPO(
        "MlpPolicy",
        scaled,
        n_steps=128,
        batch_size=128,
        gamma=0.95,
        policy_kwargs={"log_std_init": -1.0},
        seed=TRAINING_SEED,
        device="cpu",
        verbose=1,
    )
    model.learn(steps, log_interval=10).save(WEIGHTS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train a policy, and save it as policy.zip.")
    parser.add_argument("--scenario", default="motorway")
    parser.add_argument("--steps", type=int, default=40_000)
    train(**vars(parser.parse_args()))
