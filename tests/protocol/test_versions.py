"""Messages of another protocol are refused, also where the release has the same number."""

import pytest
from pydantic import ValidationError

from tests.stores import XEON
from tspbench.protocol.greetings import WorkerGreeting
from tspbench.protocol.jobs import Batch
from tspbench.protocol.messages import PROTOCOL
from tspbench.protocol.results import Report, read_report


def test_batches_and_reports_carry_the_number_that_greetings_announce():
    assert [kind.model_fields["protocol"].default for kind in (Batch, Report)] == [PROTOCOL, PROTOCOL]


def test_a_worker_and_a_report_of_the_last_protocol_are_refused():
    earlier = WorkerGreeting(protocol=PROTOCOL - 1)
    assert (earlier.compatible, f"protocol {PROTOCOL - 1}" in earlier.release) == (False, True)
    report = Report(attempt="a", worker="w", machine=XEON).model_copy(update={"protocol": PROTOCOL - 1})
    with pytest.raises(ValidationError, match="protocol"):
        read_report(report.model_dump_json(warnings=False).encode())
