"""Sphinx settings. Build with ``python -m sphinx -W doc doc/_build/html``."""

import sys
from pathlib import Path
from typing import ClassVar

from pygments.lexer import RegexLexer, bygroups, using
from pygments.lexers.python import PythonLexer
from pygments.token import Generic, Text

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

project = "sage_dra"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.mathjax"]
exclude_patterns = ["_build"]
default_role = "math"
highlight_language = "sage-session"
smartquotes = False

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False

html_title = "sage_dra"
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}

mathjax3_config = {"tex": {"macros": {2 * letter: rf"\mathbf{{{letter}}}" for letter in "CNQRZ"}}}
mathjax3_config["tex"]["macros"]["QQbar"] = r"\overline{\mathbf{Q}}"


class SageSessionLexer(RegexLexer):
    """Python after a ``sage:`` or ``....:`` prompt, and plain text elsewhere."""

    name = "Sage session"
    tokens: ClassVar = {
        "root": [
            (r"( *(?:sage|\.\.\.\.): ?)(.*\n)", bygroups(Generic.Prompt, using(PythonLexer))),
            (r".*\n", Text),
        ]
    }


def setup(app):
    app.add_lexer("sage-session", SageSessionLexer)
