// The schedule of a trace with threads: a lane for each thread, and a row for each turn.

/* global html, counted */
/* exported scheduleTable */

/**
 * @param {Schedule} schedule
 * @param {Turn} turn
 */
function turnRow(schedule, turn) {
  const cells = schedule.lanes.map(() => html("td", ""));
  const written = turn.output ? [html("div", "written", `writes ${JSON.stringify(turn.output)}`)] : [];
  const deeds = turn.deeds.map((deed) => html("div", "", deed));
  cells[turn.lane] = html("td", "turn", ...deeds, ...written, html("small", "", counted(turn.steps, "step")));
  return html("tr", "", ...cells);
}

/** @param {Schedule} schedule */
function scheduleTable(schedule) {
  const rows = schedule.turns.map((turn) => turnRow(schedule, turn));
  if (schedule.endings.some(Boolean)) {
    rows.push(html("tr", "", ...schedule.endings.map((text) => html("td", text ? "stuck ending" : "", text))));
  }
  const heading = html("thead", "", html("tr", "", ...schedule.lanes.map((lane) => html("th", "", `thread ${lane}`))));
  const more = schedule.omitted > 0 ? [html("p", "", `and ${counted(schedule.omitted, "more step")}`)] : [];
  return [html("table", "", heading, html("tbody", "", ...rows)), ...more];
}
