"""A method's spec model, joined with the keys of an outcome type that it has never heard of."""

from functools import cache
from typing import Any, TypeVar

from pydantic import Field

from crtplan.spec.table import Table, keys_of, written

T = TypeVar("T", bound=Table)


def table_of(model: type[Table], name: str) -> Any:
    return keys_of(model)[name].table


def general(model: type[T]) -> type[T]:
    """The model as its method wrote it."""
    return getattr(model, "composed_from", model)


@cache
def specialised(model: type[T], outcome_type: Any) -> type[T]:
    """Where the type and the method both have a key, the type's stands."""
    model = general(model)
    outcome, test = table_of(model, "outcome"), table_of(model, "test")
    if outcome_type in outcome.types:
        return model
    outcome = _subclass(outcome_type.keys, outcome)
    outcome.types = (*outcome.types, outcome_type)
    if outcome_type.test_keys:
        test = _subclass(outcome_type.test_keys, test)

    def by_its_parts(spec: Any) -> tuple[Any, ...]:
        """Pickle cannot find a class that is made here by its name."""
        return _restored, (model, outcome_type, written(spec, only_given=True), spec._origin)

    annotations = {"outcome": outcome, "test": test}
    composed: Any = _subclass(model, __annotations__=annotations, test=Field(default_factory=test))
    composed.composed_from, composed.__reduce__ = model, by_its_parts
    return composed  # type: ignore[no-any-return]


def _subclass(*bases: type[Table], **namespace: Any) -> Any:
    return type(bases[-1].__name__, bases, {"__module__": bases[-1].__module__, **namespace})


def _restored(model: type[Table], outcome_type: Any, data: dict[str, Any], origin: Any) -> Any:
    spec: Any = specialised(model, outcome_type).model_validate(data)
    spec._origin = origin
    return spec
