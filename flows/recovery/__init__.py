"""Nothing that a dead process held may block a living one.

So no run holds a slot on the server. Each shows that it is alive, runs take turns by looking at
one another, and whoever finds one dead marks it, alerts, and starts another in its place.
"""
