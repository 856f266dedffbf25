"""Which steps run, in which order. `building.py` takes a design through these:

1. `curves/` finds the element's curve: in a file, in the cache, or by a solver.
2. `sizing/` prepares the feed and the board, and has the cells' sizes chosen. `laying_out.py` runs those two.
3. `solving/` solves the whole antenna, where that is asked for, and `reviewing.py` has each channel judged.
4. `writing/` writes the files into a scratch folder, and reads the artwork back.
5. `delivery/` puts them in the user's folder, all at once.

`simulating.py`, `checking.py`, `comparing.py`, `coupons.py` and `starting.py` are other commands, which use the same
steps. `cache.py` serves them all.
"""
