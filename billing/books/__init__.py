"""Figures for the accountant, the manager and the sales partner."""
