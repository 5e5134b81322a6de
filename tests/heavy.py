"""Which tests `make test-quick` leaves out, and the guard that keeps the others from starting a process."""

import _posixsubprocess
import sys

import pytest

# These fixtures start processes, so a test that uses one, however indirectly, needs no marker.
FIXTURES = {"browser", "cluster", "lab", "redis_url", "slot"}
# These count as marked.
TESTS = {
    "test_a_daemon_and_the_scratch_folder_go_when_the_slot_is_killed",
    "test_a_graph_comes_back_as_it_was_written",
    "test_a_large_graph_is_saved_as_its_points_and_read_back",
    "test_a_large_tsplib_file_takes_no_object_for_each_node",
    "test_a_program_gets_weights_whose_tours_fit_in_32_bits",
    "test_a_set_comes_back_as_it_was_written",
    "test_a_slip_in_one_cell_never_gives_another_graph",
    "test_a_slot_knows_while_its_job_waits_for_memory",
    "test_a_worker_imports_no_web_or_table_library",
    "test_an_upgrade_shows_its_progress_and_loses_nothing_when_interrupted",
    "test_another_labs_runs_on_the_same_places_are_merged_and_verify",
    "test_cells_are_carried_as_they_were_last_run",
    "test_damaged_instances_give_a_graph_or_our_error",
    "test_every_form_of_a_matrix_gives_the_same_graph_or_asks_about_ids",
    "test_generating_and_reading_import_nothing_heavy",
    "test_many_labelled_points_go_through_without_a_matrix",
    "test_only_a_great_circle_may_be_off_by_rounding",
    "test_places_that_are_too_many_for_a_matrix_keep_the_optimum_of_their_tour",
    "test_results_that_arrive_meanwhile_are_not_in_the_archive",
    "test_the_command_takes_a_budget",
    "test_the_first_releases_folders_are_archived_whole",
    "test_the_python_that_a_refusal_gives_converts_the_file",
    "test_threads_and_a_pool_may_report",
    "test_tiny_runs_each_get_their_own_graph_and_one_that_cannot_be_made_fails_alone",
    "test_what_declares_or_unpacks_to_too_much_is_refused_in_little_memory",
    "test_workbooks_with_damaged_xml_give_a_graph_or_our_error",
}
STARTS = {"subprocess.Popen", "os.fork", "os.forkpty", "os.posix_spawn", "os.system", "fork_exec"}
MEND = "mark it with @pytest.mark.heavy, or add its fixture to FIXTURES in tests/heavy.py"

# The starts that were refused to the test under way; None while starts are allowed.
_refused = None


def _refuse_starts(event, arguments):
    if _refused is None or event not in STARTS:
        return
    # Matplotlib lists the system's fonts once on each machine.
    if event != "subprocess.Popen" or arguments[0] != "fc-list":
        _refused.append(event)
        pytest.fail(f"this test starts a process ({event}); {MEND}")


def pytest_configure():
    def audited(*arguments, fork_exec=_posixsubprocess.fork_exec):
        sys.audit("fork_exec")
        return fork_exec(*arguments)

    # The `spawn` and `forkserver` methods of multiprocessing call this, and raise no event of their own.
    _posixsubprocess.fork_exec = audited
    sys.addaudithook(_refuse_starts)


def pytest_itemcollected(item):
    if FIXTURES.intersection(item.fixturenames) or item.originalname in TESTS:
        item.add_marker("heavy")


@pytest.fixture(autouse=True)
def _no_refusal_was_swallowed():
    yield
    assert not _refused, f"this test tried to start a process; {MEND}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _refused
    _refused = None if item.get_closest_marker("heavy") or item.get_closest_marker("slow") else []
    try:
        return (yield)
    finally:
        _refused = None
