from raydhh.cli import main

main()
