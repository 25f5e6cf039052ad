"""Back-test: can I trust this?"""

from emsplan.ui.page import open_page
from emsplan.ui.sections import back_test, refitting

opened = open_page("Back-test", as_saved=True)
study = opened.study
if test := study.back_test:
    back_test.show_verdict(study, test)
    back_test.show_squares(study, test)
    back_test.show_groups(test)
else:
    back_test.show_no_test(study)
back_test.show_model(study)
refitting.offer_changes(opened)
