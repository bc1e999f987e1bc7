"""What a notebook and a prompt show."""

from html.parser import HTMLParser

import celcli


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_prompt_shows_what_the_command_prints(example1, run):
    printed = run("fit", *example1).stdout
    result = celcli.read_result("lc.sho.h5")
    assert repr(result).startswith(printed.rstrip())
    assert max(map(len, repr(result).splitlines())) < 80
    assert repr(result.problem) == f"<celcli problem on {len(result.curve)} points: {', '.join(result.problem.names)}>"
    assert [len(repr(celcli.predict(result, grid=rows)).splitlines()) for rows in (3, 500)] == [5, 13]


def test_warnings_show_as_python_prints_none(orbit):
    assert "Warning: not converged" in repr(orbit)
    assert any(text.startswith("not converged") for text in Parsed(orbit._repr_html_()).texts)


def test_in_a_notebook_every_name_stays_text(hostile):
    page = Parsed(hostile._repr_html_())
    assert set(hostile.problem.names) <= set(page.texts)
    assert not page.tags & {"script", "img", "a", "style"}
