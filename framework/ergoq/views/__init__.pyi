from .overview import write_overview as write_overview
from .overview import write_report as write_report
