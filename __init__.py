"""Swapway."""
