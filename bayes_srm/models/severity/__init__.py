"""How failures and fixes are shared among the classes of severity."""
