import pytest

from tests.dashboard.browser import chromium
from tests.dashboard.serving import serving
from tspbench.dashboard.app import create_app
from tspbench.scheduler.head.credentials import head_token


@pytest.fixture
def database(new_store, tmp_path):
    with new_store(tmp_path / "data") as database:
        yield database


@pytest.fixture
def token(database):
    return head_token(database.directory)


@pytest.fixture
def app(database):
    app = create_app(database.directory)
    with app.extensions["live"]:
        yield app


@pytest.fixture
def visitor(app):
    """A client without the token."""
    return app.test_client()


@pytest.fixture
def owner(app, token):
    """A client that sends the token, as the command line does."""
    client = app.test_client()
    client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"
    return client


@pytest.fixture(scope="module")
def url(database):
    """The address of a dashboard, for a module with a `database` of its own."""
    head_token(database.directory)
    with serving(database.directory) as url:
        yield url


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A page that must log no error, other than a refused or failed request, and ask no other host."""
    problems = []

    def note_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            problems.append(message.text)

    def note_response(response):
        if response.status >= 500 or (response.status >= 400 and "/static/" in response.url):
            problems.append(f"{response.status} {response.url}")

    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.on("console", note_console)
        page.on("response", note_response)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or problems.append(sent.url))
        yield page
    assert problems == []
