from contextlib import contextmanager


@contextmanager
def opened_offline(browser, path):
    """A report on a laptop's screen, with no network. Any request or console error fails the test."""
    problems, own = [], (path.as_uri(), "blob:", "data:")
    with browser.new_context(offline=True, viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
        page.goto(path.as_uri())
        yield page
    assert not problems
