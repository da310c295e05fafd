"""The compiled loops of a pond's analysis. Each fills arrays that its caller has made."""
