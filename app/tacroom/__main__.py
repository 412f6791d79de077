from tacroom.cli import main

main()
