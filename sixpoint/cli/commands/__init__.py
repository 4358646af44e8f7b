"""One module per subcommand. Slow imports go inside the functions, to keep --help quick."""
