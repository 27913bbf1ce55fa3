"""Instalment plans (Teilzahlungsbeträge)."""
