"""The tests mirror src/ppgfeat; the files at this level also check the package as a whole."""
