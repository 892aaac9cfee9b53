"""The three levels of Zeng et al. 2023: m1, m2 and m3. `docs/paper.md` writes each level down.

Start at `method.py`. Equation numbers are the paper's.
"""
