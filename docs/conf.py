"""Sphinx settings. Build the manual with ``make docs``."""

import sklearn_tarma

REQUESTS = [
    f"set_{method}_request"
    for method in ("fit", "score", "predict", "transform", "decision_function")
]

project = "sklearn-tarma"
release = sklearn_tarma.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_mock_imports = ["pyod", "sktime"]
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,BaseSearchCV,TransformerMixin,tuple",
    "exclude-members": ",".join(["get_metadata_routing", "score", "set_output", *REQUESTS]),
}
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
