"""Taps, phase shifts and switched shunts as decisions. What they do to the admittances is the network's matter."""
