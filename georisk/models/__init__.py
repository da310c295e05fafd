"""One package for each kind of asset. `kind` says what each declares; `registry` lists them."""
