"""Settings of the manual. Build it with `sphinx-build -W doc doc/_build`."""

import skcopula

project = "skcopula"
copyright = "the skcopula developers"
release = skcopula.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
# The files of these two folders are the sections of replication.rst and benchmarks.rst.
exclude_patterns = ["_build", "_templates", "replication/*", "benchmarks/*"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False, "show_toc_level": 2}
html_sidebars: dict[str, list[str]] = {"index": [], "replication": [], "benchmarks": []}
