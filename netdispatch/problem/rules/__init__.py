"""One file a rule. `problem/rule_list.py` names them all."""
