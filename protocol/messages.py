"""What the head node and the workers say to each other, always as JSON.

Jobs and results travel as JSON lists, because a message holds thousands of them. Both ends run the same
release and so agree on the order; code reads and writes them by field name.
"""

from importlib.metadata import version
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

PROTOCOL = 3
VERSION = version("tspbench")

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
# Bytes, such as those of `tours.encode_tour`.
Hexadecimal = Annotated[str, Field(pattern=r"^(?:[0-9a-f]{2})+$")]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")
