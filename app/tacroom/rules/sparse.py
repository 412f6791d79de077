"""Which of a rule's windows take whatever surveys there are, and so have no gaps."""

from collections.abc import Iterator, Mapping

from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.syntax import Call, Chain, Name, Node, Pick, Unary, Window, children
from tacroom.rules.traits import Traits


def sparse_windows(formulas: Mapping[str, Node], traits: Mapping[Node, Traits]) -> set[Window]:
    """Find the windows whose values go only to a function such as `latest`.

    They may pass through steps and year-by-year arithmetic on the way. A step that anything else
    uses needs all its years, like any other window.
    """
    windows = set()
    has_only_sparse_uses: dict[str, bool] = {}
    # A step uses only those above it, so all its uses are known when it is reached.
    for step in reversed(list(formulas)):
        is_step_sparse = has_only_sparse_uses.get(step, False)
        for node, is_sparse in _parts(formulas[step], is_step_sparse, traits):
            if isinstance(node, Name | Pick | Window):
                so_far = has_only_sparse_uses.get(node.name, True)
                has_only_sparse_uses[node.name] = so_far and is_sparse
            if isinstance(node, Window) and is_sparse:
                windows.add(node)
    return windows


def _parts(
    node: Node, is_sparse: bool, traits: Mapping[Node, Traits]
) -> Iterator[tuple[Node, bool]]:
    """Yield each part of a formula, and whether it may lack years with no decision."""
    is_sparse = is_sparse and traits[node].is_window
    yield node, is_sparse
    for position, part in enumerate(children(node)):
        if isinstance(node, Call):
            function = FUNCTIONS[node.name]
            is_taken_as_it_is = function.takes_any_surveys and position == 0
            is_part_sparse = is_taken_as_it_is or (is_sparse and function.keeps_gaps)
        else:
            is_part_sparse = is_sparse and isinstance(node, Chain | Unary)
        yield from _parts(part, is_part_sparse, traits)
