"""The ready configs, which are installed as `celcli.configs`."""
