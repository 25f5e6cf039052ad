"""The blocks of each page. `app.py` and `pages/` put them in order."""
