"""The grammar of the .anneal language, installed as `mixanneal.grammar`."""
