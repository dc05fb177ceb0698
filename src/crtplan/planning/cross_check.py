"""The simulation that a design gets unasked."""

from crtplan.errors import InvalidInput
from crtplan.methods.answer import Simulated
from crtplan.methods.trial import Trial
from crtplan.planning.experiments import set_up
from crtplan.planning.simulating import Simulator

NOT_ASKED_FOR = "it is switched off"
HAS_OWN_SIMULATION = "the spec has its own [simulation]"

_FEWEST, _MOST, _STEP = 2000, 10_000, 1000
_AIM_SECONDS = 0.3
_LONGEST_SECONDS = 2.5  # On one core.


def cross_checked(simulator: Simulator, trial: Trial) -> Simulated | str:
    """The simulation, or else why there is none. Its size follows from the design, never from the clock."""
    method = simulator.method
    if method.spec.default_analysis() is None:
        return f"the {method.name} method cannot simulate this design"
    method = method.with_keys({"simulation": {}})
    if method.spec.analysis not in method.spec.known_analyses():
        return f"there is no analysis called {method.spec.analysis}"
    try:
        seconds_a_pair = 2 * set_up(method, trial).experiment.seconds_each
    except InvalidInput as error:
        return error.problems[0].message.partition(";")[0]
    if _FEWEST * seconds_a_pair > _LONGEST_SECONDS:
        return "this design is slow to simulate; add [simulation] to wait for it"
    affordable = int(min(_AIM_SECONDS / max(seconds_a_pair, 1e-12), _MOST)) // _STEP * _STEP
    method = method.with_keys({"simulation.replicates": max(affordable, _FEWEST)})
    simulator = Simulator(method, simulator.progress, simulator.threads)
    return Simulated(method, simulator.with_remedies(trial, simulator.run(trial), for_power=False))
