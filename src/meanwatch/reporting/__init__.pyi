from ._csv import write_csv as write_csv
from ._files import check_outputs as check_outputs, replace_file as replace_file
from ._json import strict_json as strict_json
from ._outputs import print_scan as print_scan, write_trace as write_trace
from .charts._evaluation import evaluation_chart as evaluation_chart
from .charts._findings import findings_chart as findings_chart, left_out as left_out
from .charts._plot import run_chart as run_chart, save_chart as save_chart
from .live._server import serving_page as serving_page
from .pages._page import page_html as page_html
from .terminal._evaluation import (
    comparison_data as comparison_data,
    evaluation_data as evaluation_data,
    print_comparison as print_comparison,
    print_evaluation as print_evaluation,
)
from .terminal._printing import (
    note as note,
    progress_bar as progress_bar,
    say as say,
    write_line as write_line,
)
from .terminal._scan import (
    inspection_data as inspection_data,
    inspection_notes as inspection_notes,
    print_inspection as print_inspection,
    tidy_rows as tidy_rows,
)
from .terminal._status import print_status as print_status
