"""One module or package for each `kind` of analysis, named after it: a plan entry and data in, result rows out."""
