"""The development environment behind scripts/env. It needs the standard library only."""

import os

from . import checkout, messages, python
from .steps import ROOT, SetupError, Variables, add_prefix, prepend

__all__ = ["SetupError", "prepare"]


def prepare() -> Variables:
    """Build whatever is missing, and return the variables under which commands run."""
    variables = dict(os.environ)
    profile = python.choose_profile()
    python.activate(python.build(profile), profile, variables)
    if profile.has_ros:
        for prefix in messages.build_missing(profile, variables):
            add_prefix(variables, prefix)
    checkout.build_kernel(variables)
    add_prefix(variables, checkout.build_prefix())
    prepend(variables, "PYTHONPATH", ROOT)
    return variables
