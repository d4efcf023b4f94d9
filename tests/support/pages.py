"""A report's page, as a browser reads it."""

import re
from html.parser import HTMLParser

NAMES = "<script>alert(1)</script>", "=1+1", "$x^{$", '"><img src=//a.test>', "'@SUM(A1)", "a\x1b\nEnd \\ 東京"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(source := path.read_text("utf-8"))
        self.links += re.findall(r"url\(([^)]*)", source)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts += [data] * (self.lasttag != "style")

    @property
    def stands_alone(self):
        return "script" not in self.tags and all(link.startswith(("#", "data:")) for link in self.links)
