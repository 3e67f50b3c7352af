"""Recovery from runs whose process has died.

No run holds a lock or a concurrency slot, since a dead run would keep it. Each run sends heartbeats
and waits for older runs. Whoever finds a dead run marks it Crashed, alerts and starts a new one.
"""
