"""What every reader is: a pydantic validator, whose context is a `Reading`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema


@dataclass(frozen=True)
class Reading:
    """What a value's meaning depends on. `units` is None if the deck gives no valid one."""

    units: str | None = None
    folder: Path = Path()


class Reader:
    """An annotation that cleans a field's value before pydantic checks its type."""

    def read(self, value: object, context: Reading) -> object:
        """Return the clean value, or raise a ValueError that gives the problem and the fix."""
        raise NotImplementedError

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        def validate(value: object, info: ValidationInfo) -> object:
            return self.read(value, info.context or Reading())

        return core_schema.with_info_before_validator_function(validate, handler(source))
