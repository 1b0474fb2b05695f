"""`python -m procnet` is the same as `procnet`."""

from procnet.cli import main

if __name__ == "__main__":
    main()
