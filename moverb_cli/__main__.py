from moverb_cli.commands.main import run

run()
