"""What if: what would this change bring, and who gains and who loses by it?"""

from emsplan.ui.page import open_page
from emsplan.ui.sections import editor, impact, what_if

opened = open_page("What if")
plan = what_if.choose_start(opened)
outcome = what_if.show_verdict(opened.study, plan)
left, right = what_if.columns()
with right:
    selection = editor.offer_edits(opened.study, plan)
    what_if.show_result(opened, outcome)
with left:
    editor.show_map(opened.study, selection, outcome)
what_if.show_detail(opened.study, outcome)
impact.show_all(opened)
