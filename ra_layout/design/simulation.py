"""The `[solver]` and `[cst]` tables."""

from typing import Annotated, Literal

from pydantic import Field

from ra_layout.schema.table import Table
from ra_layout.schema.values import NonNegative, Number, Positive, Word


class SolverTable(Table):
    accuracy: Annotated[Literal["draft", "normal", "fine"], Word] = "normal"
    incidence: Annotated[Literal["local", "normal"], Word] = "local"
    conductivity_s_per_m: Annotated[Number, Field(ge=1e4)] | None = None


class CstTable(Table):
    solver: Annotated[Literal["frequency-domain", "time-domain", "integral-equation"], Word] = "frequency-domain"
    copper: Annotated[Literal["sheet", "thick"], Word] = "sheet"
    horn: bool = True
    rim_height_mm: NonNegative = 0.0
    rim_thickness_mm: Positive = 1.0
