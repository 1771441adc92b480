"""A report, parsed as a browser without scripts would see it."""

from html.parser import HTMLParser

from srcframe import write_report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.rows, self.headings, self._open = [], [], [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = "".join(self.texts)

    @classmethod
    def of(cls, model, folder):
        write_report(model, folder / "r.html")
        return cls(folder / "r.html")

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._open.append(tag)
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        while self._open.pop() != tag:
            pass

    def handle_data(self, text):
        within = self._open[-1] if self._open else None
        if within not in ("script", "style"):
            self.texts.append(text)
        if within == "td":
            self.rows[-1].append(text)
        if within == "h3":
            self.headings.append(text)
