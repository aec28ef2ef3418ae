"""Pictures drawn with matplotlib, which needs no OpenGL."""
