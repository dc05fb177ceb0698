"""Planning a spec for a command, with a progress bar."""

from crtplan.cli.console import progress_bar
from crtplan.methods.result import Result
from crtplan.planning.plan import plan
from crtplan.spec.model import Spec


def planned(spec: Spec) -> Result:
    with progress_bar() as progress:
        return plan(spec, progress=progress)
