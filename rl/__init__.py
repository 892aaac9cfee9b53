"""Reinforcement learning: Swapway as a Gymnasium environment, and a trained policy as a controller.

Importing this registers `swapway/Expressway-v0`. It needs the extra `rl`.
"""

try:
    import gymnasium
except ImportError as error:
    raise ImportError("swapway.rl needs Gymnasium. In Swapway's folder, run: pip install '.[rl]'") from error

from .action import PowerAndDraw
from .controller import PolicyController
from .days import on_day, split_days
from .environment import ExpresswayEnv
from .observation import StationView

__all__ = ["ExpresswayEnv", "PolicyController", "PowerAndDraw", "StationView", "on_day", "split_days"]

gymnasium.register("swapway/Expressway-v0", entry_point="swapway.rl:ExpresswayEnv")
