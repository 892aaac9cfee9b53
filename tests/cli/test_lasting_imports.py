"""A command's imports run without the collector of cycles, which must be back for the work."""

import gc
import sys

import pytest

from swapway.core.collector import lasting_imports


def test_only_new_modules_are_exempted_and_the_collector_comes_back(monkeypatch):
    frozen = []
    monkeypatch.setattr(gc, "freeze", lambda: frozen.append(True))
    with lasting_imports():
        assert not gc.isenabled()
    assert gc.isenabled() and not frozen
    with lasting_imports():
        monkeypatch.setitem(sys.modules, "newly_imported", sys)
    assert gc.isenabled() and frozen
    with pytest.raises(ImportError), lasting_imports():
        raise ImportError
    assert gc.isenabled()
