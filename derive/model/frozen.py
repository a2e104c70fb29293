"""What keeps a declaration unchanged, in this process and on its way into another."""

from typing import Any, NamedTuple, NoReturn, TypeVar

from sympy.logic.boolalg import Boolean

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenDict(dict[Key, Value]):
    """Unlike a mapping proxy it can be pickled, and sympy takes it wherever it takes a dict."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a model never changes: make a copy, for example with `with_values`")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),), self.__dict__ or None


class KeepsConditions:
    """Sympy evaluates a relation when it unpickles one, which would turn the constraint u >= 0 into True."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: _packed(value) for name, value in self.__dict__.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: _unpacked(value) for name, value in state.items()})


class _Condition(NamedTuple):
    kind: Any
    parts: tuple[Any, ...]


def _packed(value: Any) -> Any:
    if isinstance(value, Boolean) and value.args:
        return _Condition(value.func, _packed(value.args))
    return _mapped(_packed, value)


def _unpacked(value: Any) -> Any:
    if isinstance(value, _Condition):
        options = {"evaluate": False} if value.kind.is_Relational else {}
        return value.kind(*_unpacked(value.parts), **options)
    return _mapped(_unpacked, value)


def _mapped(change: Any, value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(change, value))
    if type(value) is FrozenDict:
        return FrozenDict({key: change(entry) for key, entry in value.items()})
    return value
