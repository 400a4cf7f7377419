"""A module of a user's own, in which a plugin keeps its state."""

count = 0


def add_one():
    global count
    count += 1
    return count
