"""The site: sphinx-build -W docs build/site

The pages are plain Markdown. The menu is made from the links on the front page, and the Python
reference from the docstrings.
"""

import re
import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import make_api

project = html_title = "srcframe"
release = installed_version("srcframe")
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

myst_heading_anchors = 4
highlight_language = "none"
default_role = "literal"
smartquotes = False  # the defaults in docstrings must stay valid Python

add_module_names = False
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser cannot fetch the excerpts from a folder
html_theme_options = {"top_of_page_buttons": []}


def toctree(caption, names):
    return "\n".join(["\n```{toctree}", f":caption: {caption}", ":hidden:", *names, "```\n"])


def add_menu(app, name, source):
    """Each section of the front page that lists pages becomes a section of the menu."""
    if name != "index":
        return
    menu = ""
    for caption, text in re.findall(r"^## (.+)\n+((?:- .+\n)+)", source[0], re.MULTILINE):
        menu += toctree(caption, re.findall(r"\]\(([\w-]+)\.md\)", text))
    source[0] += menu + toctree("Python reference", make_api.contents())


def unlink_the_checkout(app, name, source):
    """The site holds only docs/, so a link to another file of the repository becomes its text."""
    source[0] = re.sub(r"\[([^]]+)\]\(\.\./[^)]*\)", r"\1", source[0])


def link_names(app, document):
    """On the API page, make each name a link to its docstring."""
    if app.env.docname == "api":
        make_api.link_names(document)


def list_choices(app, what, name, thing, options, lines):
    if what == "class" and hasattr(thing, "get_params"):
        lines[:] = list(make_api.with_choices(lines))


def setup(app):
    make_api.write()
    app.connect("source-read", add_menu)
    app.connect("source-read", unlink_the_checkout)
    app.connect("autodoc-process-docstring", list_choices, priority=100)  # before numpydoc
    app.connect("doctree-read", link_names)
