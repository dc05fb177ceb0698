"""plan(): from a spec to its result."""

import hashlib
import json
from dataclasses import fields, replace

from crtplan.errors import CrtplanError, InvalidInput
from crtplan.methods.answer import Answer, Workings
from crtplan.methods.installed import Installed
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.planning.advice import on_reporting
from crtplan.planning.answering import answer, design
from crtplan.planning.ranges import power_in_ranges
from crtplan.planning.simulating import Progress, Simulator
from crtplan.planning.variants import Variants
from crtplan.spec.changes import Variations
from crtplan.spec.model import Spec
from crtplan.spec.validation import broken_rules, settled
from crtplan.version import __version__


def plan(spec: Spec, *, progress: Progress | None = None, threads: int | None = None) -> Result:
    """Solve a spec from `load`, with its ranges, simulation, sensitivity and scenarios.

    `progress(task, done, total)` is called during long work. `threads` limits those of a simulation, and does not
    change its result. Raises `Infeasible` if no design can meet the spec.
    """
    if not isinstance(spec, Spec):
        raise TypeError(f"plan() takes a spec from crtplan.load(), not a {type(spec).__name__}")
    if spec._origin.registry is None:  # It was made by hand, or came from another process.
        spec = spec.model_copy()
        spec._origin = replace(spec._origin, registry=Registry.installed())
    registry = spec._origin.registry
    try:
        installed, installed_type = registry[spec.method], registry.outcome_type(spec.outcome.type)
        with installed.blamed(installed_type):
            if problems := broken_rules(spec):  # A spec from `replace` has not been through `load`.
                raise InvalidInput.of(problems)
            return _plan(settled(spec), installed, installed_type, progress, threads)
    except CrtplanError as error:
        spec._origin.place(error)
        raise


def _plan(
    spec: Spec, installed: Installed, installed_type: Installed, progress: Progress | None, threads: int | None
) -> Result:
    method, variants = installed.method(spec), Variants(Variations(spec), spec._origin.registry)
    solution = design(method)
    variants.refuse_hours_of_work()
    main = answer(method, solution, Simulator(method, progress, threads), remedies=True)
    inputs = spec.inputs()
    return Result(
        **{each.name: getattr(main, each.name) for each in fields(Answer) if each.name != "warnings"},
        warnings=(*main.warnings, *on_reporting(spec)),
        method=method.name,
        solve=spec.solve,
        ranges=power_in_ranges(method, solution.trial),
        sensitivity=variants.sensitivity(progress, threads),
        scenarios=variants.scenarios(progress, threads),
        inputs=inputs,
        provenance={
            "crtplan": __version__,
            "plugin": _package(installed),
            **({} if installed_type.plugin.package == "crtplan" else {"outcome_plugin": _package(installed_type)}),
            "inputs_sha256": hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest(),
        },
        spec=spec,
        _workings=Workings(method, solution.trial, installed, installed_type),
    )


def _package(installed: Installed) -> dict[str, str | None]:
    return {"package": installed.plugin.package, "version": installed.plugin.version}
