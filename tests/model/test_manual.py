from tests.model.manual import DOCS, terms_page


def test_the_list_of_terms_is_that_of_the_classes():
    assert (DOCS / "terms.md").read_text(encoding="utf-8") == terms_page(), "run: python -m tests.model.manual"
