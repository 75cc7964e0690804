"""A policy's plan as a numbered checklist, for people with a sheet of paper."""

from cdp_gym.checklists.checklist import Checklist, make_checklist
from cdp_gym.checklists.steps import Step

__all__ = ["Checklist", "Step", "make_checklist"]
