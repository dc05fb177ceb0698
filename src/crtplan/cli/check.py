"""crtplan check"""

import click

from crtplan.cli.console import for_each, say
from crtplan.cli.lock import spec_files
from crtplan.cli.planned import planned
from crtplan.errors import Infeasible
from crtplan.methods.registry import Registry
from crtplan.planning.loading import load
from crtplan.versioning.drift import Change, changed_inputs, drift
from crtplan.versioning.lock import lock_of, path_beside, read_lock

DRIFT = 1


@click.command()
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
def command(specs: tuple[str, ...]) -> int:
    """Solve each spec again, and compare with its lock file.

    \b
    Example:
      crtplan check specs/*.toml
    The exit status is 1 if an input or a result has changed.
    """
    registry = Registry.installed()
    return for_each(spec_files(specs), lambda path: _check(path, registry))


def _check(path: str, registry: Registry) -> int:
    spec = load(path, registry=registry)
    lock = read_lock(path_beside(path))
    try:
        result = planned(spec)
    except Infeasible:
        say(f"{path}: no longer has a solution" + _listed("inputs", changed_inputs(lock, spec)))
        raise
    found = drift(lock, result)
    if not found:
        say(f"{path}: matches its lock")
        return 0
    software = f"the software changed the results (locked with {lock.software}; now {lock_of(result).software})"
    causes = [
        cause for cause, holds in (("the spec changed", found.inputs), (software, found.software_changed)) if holds
    ]
    say(f"{path}: {', and '.join(causes)}{_listed('inputs', found.inputs)}{_listed('results', found.results)}")
    say("  If this is intended, `crtplan diff` writes the amendment and `crtplan lock` records it.")
    return DRIFT


def _listed(heading: str, changes: list[Change]) -> str:
    return (
        f"\n  {heading}" + "".join(f"\n    {change}" for change in changes) if changes else f"\n  {heading} unchanged"
    )
