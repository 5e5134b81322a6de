import pickle

from tspbench.base.errors import MendableError


def test_an_error_keeps_its_problem_and_its_message_in_another_process():
    error = pickle.loads(pickle.dumps(MendableError("it is late; very", "sleep")))
    assert (error.problem, str(error)) == ("it is late; very", "it is late; very; sleep")
