"""The stages as Prefect tasks, in the order in which a run calls them."""

from georisk.stages import decide, inputs, keep
from georisk.stages import publish as publishing
from georisk.stages.alternatives import compute_alternatives
from georisk.stages.current import compute_current
from georisk.stages.events import compute_events, compute_portfolio
from georisk.stages.fragility import compute_fragility
from georisk.stages.hazard import read_hazard_files
from georisk.stages.loss import compute_losses
from georisk.stages.report import make_report
from georisk.stages.risk import compute_risk
from georisk.stages.robustness import compute_robustness
from georisk.stages.site import compute_sites
from georisk_tasks.task import as_task

assets = as_task("assets", inputs.read_assets)
hazard = as_task("hazard", read_hazard_files)
locate = as_task("locate", inputs.locate_assets)
keep_inputs = as_task("inputs", keep.keep_inputs)
fragility = as_task("fragility", compute_fragility)
site = as_task("site", compute_sites)
loss = as_task("loss", compute_losses)
alternatives = as_task("alternatives", compute_alternatives)
risk = as_task("risk", compute_risk)
robustness = as_task("robustness", compute_robustness)
ranking = as_task("ranking", decide.compute_ranking)
plan = as_task("plan", decide.compute_plan)
events = as_task("events", compute_events)
portfolio = as_task("portfolio", compute_portfolio)
current = as_task("current", compute_current)
changes = as_task("changes", publishing.record_run)
report = as_task("report", make_report)
publish = as_task("publish", publishing.publish)
publish_unless_suspect = as_task("publish", publishing.publish_unless_suspect)
