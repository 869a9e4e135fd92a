"""How Sphinx builds the manual. Every page also reads as plain Markdown."""

from halowake import __version__

project = "halowake"
release = __version__
html_title = "halowake"
html_theme = "furo"
html_show_copyright = False

extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
exclude_patterns = ["_site"]
