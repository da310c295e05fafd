"""Borehole logs in the exchange XML of the electronic delivery standard, with their soil tests."""
