from prfs_qualtran.cli import main

if __name__ == "__main__":
    main()
