"""A job of VECTO, the EU's certification simulator, as a problem."""
