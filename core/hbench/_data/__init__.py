"""Records: reading files, and named datasets.

``load`` is the way in. ``read`` takes a file through five stages, each in a folder: ``containers``, ``tables``,
``layouts``, ``parsing`` and ``series``. The other modules here serve several stages.
"""
