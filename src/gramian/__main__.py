"""``python -m gramian`` runs the command line."""

from gramian.cli.main import main

if __name__ == "__main__":
    main()
