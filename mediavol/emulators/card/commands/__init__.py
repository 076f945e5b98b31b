"""The card's commands, grouped as in chapter 14 of gemSpec_COS."""
