__version__ = "1.0.0"

# Of run folders, calibrations and settings files. Every later release must open every earlier format.
FORMAT_VERSION = 1
