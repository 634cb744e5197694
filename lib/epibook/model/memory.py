"""Derive each thing from a model once."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

Derivation = TypeVar("Derivation", bound=Callable[..., Any])


def derived(derive: Derivation) -> Derivation:
    """Remember `derive(model, ...)` across `with_parameters`. It must not read the values."""

    @functools.wraps(derive)
    def remembered(model: Any, *arguments: Hashable) -> Any:
        key = (derive, *arguments)
        if key not in model._derivations:
            model._derivations[key] = derive(model, *arguments)
        return model._derivations[key]

    return cast(Derivation, remembered)
