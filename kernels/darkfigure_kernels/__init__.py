"""darkfigure's compiled loops: arrays in, arrays out. Internal to darkfigure.

Shapes, stated once. Counts are C-contiguous float64 of [regions, days]. `first` and `last` are each region's
inclusive range of days. Windows are flat int64 arrays `start` and `stop` (inclusive, neither falling within a
region), and those of region r lie at `offsets[r]:offsets[r + 1]`. Kernels check nothing.
"""
