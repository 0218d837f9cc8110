"""What a model's declarations ask of tables. It is known before any data is read."""

from collections.abc import Sequence

from mixanneal.data.schema import Dimension, Schema, Wanted
from mixanneal.language import syntax
from mixanneal.language.syntax import Loop, Name, Statement


def schema_of(statements: Sequence[Statement]) -> Schema:
    sets = {h.name.text: s.members for s in statements if isinstance(s, syntax.Sets) for h in s.heads}

    def dimension(loop: Loop) -> Dimension:
        among = loop.over.text if isinstance(loop.over, Name) and loop.over.text in sets else None
        index = [loop.name.text] if loop.name else []
        return Dimension((among, *index) if among else (*index, "index"), among)

    arrays = {
        head.name.text: Wanted(
            tuple(map(dimension, head.loops)),
            is_bool=isinstance(statement.content, Name) and statement.content.text == "bool",
        )
        for statement in statements
        if isinstance(statement, syntax.Params)
        for head in statement.heads
    }
    return Schema(arrays, tuple(name for name, members in sets.items() if members is None))
