r"""Text and the objects of other packages, in and out."""
