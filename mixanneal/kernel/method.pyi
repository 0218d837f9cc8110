from typing import Any

from mixanneal.kernel.run import Run

class Method:
    run: Run
    def search(self) -> None: ...
    def details(self) -> dict[str, Any]: ...
