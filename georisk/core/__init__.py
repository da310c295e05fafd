"""What every other package stands on. It knows no file format and no kind of asset."""
