"""What if: what would this change bring?"""

from emsplan.ui.page import open_page

opened = open_page("What if")
