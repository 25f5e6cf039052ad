"""The views of the Outlook page."""
