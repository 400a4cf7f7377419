"""The search for husbands, in which strangers compete and so cannot ignore each other."""
