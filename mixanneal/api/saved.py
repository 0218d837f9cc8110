"""Opening a saved result."""

import os
from pathlib import Path

from mixanneal.api.function import FunctionResult
from mixanneal.api.result import Result
from mixanneal.problem.errors import ModelError


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a result that was saved as JSON, by this release or an earlier one.

    Args:
        path: The file that `Result.save` or `--output` wrote.

    Returns:
        The result, with its labels but without its model.

    Raises:
        ModelError: If the file cannot be read, or holds no complete result.
    """
    from mixanneal.data.json_format import read_json
    from mixanneal.data.text import read_text
    from mixanneal.report.record import read_record

    file = os.fspath(path)
    if Path(file).suffix.lower() in (".csv", ".xlsx", ".html"):
        hint = "model.evaluate(path) makes a Result of the values in a table"
        raise ModelError(f"'{file}' does not hold a whole result: only JSON does", hint=hint)
    fields, legend = read_record(read_json(read_text(file), file), file)
    return (FunctionResult if legend.is_function else Result)(**fields, _origin=legend)
