"""Programs that the sections run in processes of their own. Each ends by printing one line of JSON."""
