"""The home: the folder that holds one user's settings, files and builds.

Nothing in it records its own place, so it can be copied or moved.
"""

from transforms.home.folder import FORMAT_VERSION, Home

__all__ = ["FORMAT_VERSION", "Home"]
