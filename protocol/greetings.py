"""How the head node and its workers tell each other that they are there."""

from typing import Annotated

from pydantic import Field

from tspbench.protocol.messages import PROTOCOL, VERSION, Amount, Message


class Greeting(Message):
    """Who is speaking. Every release must keep these fields, so that it can turn the others away."""

    protocol: int = PROTOCOL
    version: str = VERSION

    @property
    def compatible(self) -> bool:
        # Timings from two releases would not be comparable, even where they could understand each other.
        return (self.protocol, self.version) == (PROTOCOL, VERSION)

    @property
    def release(self) -> str:
        return f"tspbench {self.version} (protocol {self.protocol})"


class HeadGreeting(Greeting):
    store: str = ""


class WorkerGreeting(Greeting):
    host: str = ""
    cpu_model: str = ""
    slots: Annotated[int, Field(ge=0, le=4096)] = 0
    cores: Annotated[int, Field(ge=0)] = 0  # the physical ones that it may use, whatever its slots
    gpus: tuple[str, ...] = ()  # as CUDA_VISIBLE_DEVICES names them
    allows_code: bool = False
    # Whether it also runs code that users have sent over HTTP. On the head node, that could read its token.
    trusts_users: bool = True
    left: bool = False
    starting: bool = False  # its Celery is still loading, so no slot can take a batch yet
    tags: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()  # those that it has installed
    # Until its allocation ends, if it has one. A span, since the clocks of two machines need not agree.
    seconds_left: Amount | None = None
    load: Amount | None = None  # the machine's load average over the last minute
    memory_used_mb: Amount | None = None
    memory_total_mb: Amount | None = None
    # What keeps it from working properly just now, in words for `status`.
    trouble: str | None = None


class Reply(Message):
    """What the head node tells one worker, if it has anything to say."""

    leave: bool = False  # it was drained, and has finished its work
