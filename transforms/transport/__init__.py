"""The DC load flow Investment Cost Related Pricing (DCLF ICRP) transport model, and CMP392."""
