"""What a survey finds: borehole logs, soil names, soundings and recorded waves."""
