"""Sphinx's settings."""

project = "lrcore"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_ivar = True
# This build is the gallery's test: each script asserts that it beats its alternative.
sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "within_subsection_order": "FileNameSortKey",
    "write_computation_times": False,
}
html_theme_options = {"page_width": "1100px"}
