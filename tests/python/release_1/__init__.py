"""What release 1 (commit 7f14f34) promised in Python, tested through its public names and its stored files alone.

Never edit this folder: a failure here means that a change breaks a user's program. `.ci/released.py` checks its
checksums. The tests assert names, types, shapes and physics to a few percent, so that results may get better.
"""
