"""Compile every kernel, as `bdam warm` does: python -m runners.warm"""

from bdam.methods.warm import warm

if __name__ == "__main__":
    warm()
