// Shows the saved state of a report, or else follows the running program.

let shown = null /* state */;
let answered = Date.now();
// One lost answer is no cause for alarm.
const PATIENCE_MS = 1500;

async function follow() {
  const request = fetch("state.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
  const state = await request.then((response) => response.json()).catch(() => undefined);
  if (state !== undefined) answered = Date.now();
  if (state) draw(shown = state);
  const silence = Date.now() - answered;
  if (silence >= PATIENCE_MS && shown?.outcome) return;
  if (silence >= PATIENCE_MS) {
    const reason = `pnc has not answered for ${Math.round(silence / 1e3)} s, and gave no outcome. It may have been killed. The figures below are from before.`;
    drawStatus({ state: "unanswered", reason });
  }
  setTimeout(follow, 300);
}

const redraw = () => shown && byId("status").dataset.state !== "unanswered" && draw(shown);
addEventListener("resize", redraw);
byId("redraw").addEventListener("change", redraw);
if (shown) draw(shown); else follow();
