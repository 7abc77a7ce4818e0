from xml.sax.saxutils import escape, quoteattr

import pytest

HEADER = """<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.10/" xml:lang="{}">
<siteinfo><case>first-letter</case><namespaces>
<namespace key="0"/><namespace key="1">Talk</namespace><namespace key="6">Datei</namespace>
</namespaces></siteinfo>
"""


@pytest.fixture
def dump_xml():
    """Makes a dump's bytes from wikitext by title."""

    def page(title, text):
        target = text[12:-2].partition("#")[0] if text.startswith("#REDIRECT [[") else None
        return (
            f"<page><title>{escape(title)}</title><ns>{int(title.startswith('Talk:'))}</ns>"
            + (f"<redirect title={quoteattr(target)}/>" if target else "")
            + f"<revision><text>{escape(text)}</text></revision></page>\n"
        )

    def make(pages, language="en"):
        body = "".join(page(title, text) for title, text in pages.items())
        return (HEADER.format(language) + body + "</mediawiki>\n").encode()

    return make
