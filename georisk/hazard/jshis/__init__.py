"""The download files of J-SHIS, the Japan Seismic Hazard Information Station of NIED."""
