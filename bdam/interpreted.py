"""A kernel as plain Python, which starts at once and runs some hundred times more slowly than compiled code.

NumPy does not count as Numba does: it keeps a small integer small, so that `1 << slots[i]` can be 0. So a kernel sees
its arrays as memory views, which are quicker too and give Python's own numbers, and its source is rewritten to suit
them. What cannot be imitated raises an error: an intrinsic, a float of single precision, a sum of whole arrays.
"""

import ast
import inspect
import operator
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numba.extending import is_jitted

HASH = 2**32  # arithmetic with so large a constant relies on overflow
SHORTCUTS = {  # for the functions of one number that inner loops use
    "np.int64": "int({})",
    "np.uint64": "int({}) & 0xFFFFFFFFFFFFFFFF",
    "np.uint32": "int({}) & 0xFFFFFFFF",
    "np.floor": "__floor({})",
    "np.ceil": "-__floor(-({}))",
}
COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
RANDOM = np.random.RandomState()  # apart from the program's own, as Numba's is


def interpret(kernel: Any, *given: Any) -> Any:
    """Call the kernel without compiling it."""
    with np.errstate(all="ignore"):
        return _to_numpy(_plain(kernel)(*map(_to_python, given)))


@cache
def _plain(kernel: Any) -> Callable[..., Any]:
    function = kernel.py_func
    definition: Any = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    names = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    used = {node.id for node in ast.walk(definition) if isinstance(node, ast.Name)} & names.keys() - {definition.name}
    names |= {name: _plain(names[name]) if is_jitted(names[name]) else _to_python(names[name]) for name in used}
    helpers = (_to_python, _to_numpy, _sliced, _store, _divided, _floor, _wrapped, _inverted, _compared, slice)
    names |= {f"_{helper.__name__}": helper for helper in helpers} | {"__random": RANDOM, "__operator": operator}
    definition.decorator_list = []
    definition.body = _Rewriter(definition, kernel.targetoptions["_nrt"]).visit(ast.Module(definition.body, [])).body
    exec(compile(ast.unparse(ast.fix_missing_locations(definition)), f"<{definition.name}>", "exec"), names)
    return names[definition.name]


class _Rewriter(ast.NodeTransformer):
    """Only a kernel that `allocates` can work on whole arrays, and never in the condition of an `if` or a `while`."""

    def __init__(self, definition: ast.AST, allocates: bool) -> None:
        self._allocates = allocates
        self._conditions = {node.test for node in ast.walk(definition) if hasattr(node, "test")}

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        """`a[i, j]` becomes `a[i][j]`, as far as the first slice."""
        self.generic_visit(node)
        array, keys = node.value, list(node.slice.elts) if isinstance(node.slice, ast.Tuple) else [node.slice]
        while len(keys) > 1 and not isinstance(keys[0], ast.Slice):
            array = ast.Subscript(array, keys.pop(0), ast.Load())
        if not isinstance(keys[0], ast.Slice):
            return ast.Subscript(array, keys[0], node.ctx)
        if isinstance(node.ctx, ast.Load):
            return _call(_sliced, array, *map(_as_value, keys))
        return ast.Subscript(_call(_to_numpy, array), ast.Tuple(keys, ast.Load()), node.ctx)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        """NumPy's functions and an array's methods take and give NumPy's values."""
        name = ast.unparse(node.func)
        self.generic_visit(node)
        if name in SHORTCUTS:
            return ast.parse(SHORTCUTS[name].format(ast.unparse(node.args[0])), mode="eval").body
        if isinstance(node.func, ast.Attribute) and not name.startswith(("math.", "heapq.")):
            node.func.value, *node.args = (_call(_to_numpy, each) for each in (node.func.value, *node.args))
            node.keywords = [ast.keyword(each.arg, _call(_to_numpy, each.value)) for each in node.keywords]
            return _call(_to_python, node)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        if ast.unparse(node) == "np.random":
            return ast.Name("__random", ast.Load())
        self.generic_visit(node.value if isinstance(node.value, ast.Call) else node)  # as in np.float64(x).view(...)
        return node

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        stores: list[ast.stmt] = []
        if any(isinstance(each, ast.Subscript) for target in node.targets for each in ast.walk(target)):
            node.targets = [_put_off(target, stores) for target in node.targets]
        return [node, *stores]

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        numbers = [each.value for each in ast.walk(node) if isinstance(each, ast.Constant)]
        hashes = any(isinstance(number, int) and number >= HASH for number in numbers)
        least = ast.Constant(0 if "uint64" in ast.unparse(node) else -(2**63))
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            return _call(_divided, node.left, node.right)
        return _call(_wrapped, node, least) if hashes else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call(_inverted, node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        name = COMPARISONS.get(type(node.ops[0]))
        if not self._allocates or node in self._conditions or len(node.ops) > 1 or not name:
            return node
        return _call(_compared, ast.parse(f"__operator.{name}", mode="eval").body, node.left, node.comparators[0])

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        if self._allocates and isinstance(node.target, ast.Name) and isinstance(node.op, ast.BitAnd | ast.BitOr):
            name, left = "iand" if isinstance(node.op, ast.BitAnd) else "ior", node.target.id
            return ast.parse(f"{left} = __compared(__operator.{name}, {left}, {ast.unparse(node.value)})").body[0]
        return node


def _call(function: Callable[..., Any], *given: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(f"_{function.__name__}", ast.Load()), list(given), [])


def _as_value(key: ast.expr) -> ast.expr:
    if isinstance(key, ast.Slice):
        return _call(slice, *(part or ast.Constant(None) for part in (key.lower, key.upper, key.step)))
    return key


def _put_off(target: ast.expr, stores: list[ast.stmt]) -> ast.expr:
    """A name that stands in for the target, whose own assignment is added to `stores`."""
    if isinstance(target, ast.Tuple):
        return ast.Tuple([_put_off(each, stores) for each in target.elts], ast.Store())
    part = f"__part{len(stores)}"
    store = f"{ast.unparse(target)} = {part}"
    if isinstance(target, ast.Subscript) and not isinstance(target.slice, ast.Tuple):
        array, key = ast.unparse(target.value), ast.unparse(target.slice)
        store = f"try: {store}\nexcept (TypeError, ValueError): __store({array}, {key}, {part})"
    stores += ast.parse(store).body
    return ast.Name(part, ast.Store())


class _Rows(dict[int, Any]):
    """An array of rows or of records, each of which is converted when it is first read."""

    __or__ = __ror__ = __contains__ = None  # type: ignore[assignment]

    def __init__(self, whole: Any) -> None:
        self.whole, self.shape, self._of_numbers = whole, whole.shape, whole.ndim == 2 and not whole.dtype.names

    def __missing__(self, key: int) -> Any:
        return self.setdefault(key, self.whole[key].data if self._of_numbers else _to_python(self.whole[key]))

    def __setitem__(self, key: int, value: Any) -> None:
        _store(self, key, value)

    def __len__(self) -> int:
        return len(self.whole)

    def __iter__(self) -> Iterator[Any]:
        return map(_to_python, self.whole)


def _to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_to_python, value))
    if not isinstance(value, (np.ndarray, np.generic)):
        return value
    if value.dtype.char == "f":
        raise TypeError("Python has no floats of single precision")
    if value.ndim == 0:
        fields: Any = np.asarray(value)  # of a record, this is a view
        return _record(value.dtype).from_buffer(fields) if value.dtype.names else value.item()
    return _Rows(value) if value.ndim > 1 or value.dtype.names else value.data


def _to_numpy(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_to_numpy, value))
    return np.asarray(value) if isinstance(value, memoryview) else value.whole if isinstance(value, _Rows) else value


_record = cache(np.ctypeslib.as_ctypes_type)  # its fields are attributes, as in Numba


def _sliced(array: Any, *keys: Any) -> Any:
    return _to_python(array.whole[keys]) if isinstance(array, _Rows) else array[keys[0]]


def _store(array: Any, key: int, value: Any) -> None:
    """Convert the value as C would, where a view refuses it."""
    _to_numpy(array)[key] = np.asarray(_to_numpy(value))


def _divided(left: Any, right: Any) -> Any:
    try:
        return left / right
    except ZeroDivisionError:
        return float(np.float64(left) / right)


def _floor(value: Any) -> Any:
    return value // 1 if value - value == 0 else value


def _wrapped(value: Any, least: int) -> Any:
    return (value - least) % 2**64 + least if isinstance(value, int) else value


def _inverted(value: Any) -> Any:
    return not value if isinstance(value, bool) else ~value


def _compared(how: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if type(left) in VIEWS or type(right) in VIEWS:
        return _to_python(how(_to_numpy(left), _to_numpy(right)))
    return how(left, right)


VIEWS = {memoryview, _Rows}
