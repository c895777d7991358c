from typing import Any, Literal

from pydantic import Field

from app.core.paging import Paging
from app.core.wire import Out
from app.tasks.schemas import Precision


class ReadingsQuery(Paging):
    format: Literal["json", "csv", "geojson"] = Field("json", description="`csv` and `geojson` stream every reading.")
    bom: bool = Field(False, description="Start a CSV file with the mark that tells Excel it is UTF-8.")


class ReleasedReadingOut(Out):
    id: str
    region: str
    lat: float
    lon: float
    precision: Precision
    taken_at: str = Field(json_schema_extra={"format": "date-time"}, description="The start of its day or hour.")
    values: dict[str, Any]
