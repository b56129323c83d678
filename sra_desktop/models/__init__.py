"""One folder for each model. Models never import each other; `registry` lists them."""
