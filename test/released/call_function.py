"""Read a pickled function and its arguments from stdin, and pickle its result to stdout."""

import contextlib
import pickle
import sys

if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        function, arguments, options = pickle.load(sys.stdin.buffer)
        result = function(*arguments, **options)
    pickle.dump(result, sys.stdout.buffer)
