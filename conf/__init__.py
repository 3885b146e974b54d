"""Hydra configuration groups. YAML only."""

from pathlib import Path

CONF = Path(__file__).parent
