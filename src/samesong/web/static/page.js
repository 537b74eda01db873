// Joins the controls to the jobs. One question is open at a time: a new one cancels the last.

import { showAnswer } from "./answer.js";
import { send } from "./api.js";
import { clock, find, plain } from "./dom.js";
import { addTracks, showTracks } from "./library.js";
import { stop } from "./player.js";
import { MOST_SECONDS, canRecord, record } from "./recorder.js";
import { Setlist } from "./setlist.js";

const LONGEST_SONG_SECONDS = 8 * 60;

let [question, recording, clip] = [null, null, null];

function report(text, share) {
  if (find("#status").textContent !== text) find("#status").textContent = text;
  if (share === undefined) find("#progress").removeAttribute("value");
  else find("#progress").value = share;
}

async function ask(job) {
  question?.abort();
  const mine = (question = new AbortController());
  stop();
  find("#answer").hidden = find("#setlist").hidden = true;
  find("#error").textContent = "";
  find("#working").hidden = false;
  let [outcome, failure] = ["", ""];
  try {
    outcome = (await job(mine.signal)) ?? "";
  } catch (error) {
    if (!mine.signal.aborted) failure = plain(error.message);
  }
  if (question !== mine) return;
  report(outcome);
  find("#error").textContent = failure;
  find("#working").hidden = true;
}

function hold(file) {
  if (clip) URL.revokeObjectURL(clip.url);
  clip = { file, url: URL.createObjectURL(file) };
}

// Zero when the browser cannot tell.
function measure() {
  return new Promise((resolve) => {
    const audio = Object.assign(new Audio(), { preload: "metadata", src: clip.url });
    audio.onloadedmetadata = audio.onerror = () => resolve(Number.isFinite(audio.duration) ? audio.duration : 0);
    setTimeout(resolve, 3000, 0);
  });
}

const sending = (then) => (share) => (share < 1 ? report(`Sending ${plain(clip.file.name)}…`, share) : report(then));

async function predict(signal) {
  const onLine = (answer) => showAnswer(answer, clip);
  await send("predict", clip.file, { alignment: true }, { signal, onLine, onSent: sending("Searching the library…") });
}

async function listSongs(signal) {
  const setlist = new Setlist(clip);
  const onLine = (line) => {
    if (!("done" in line)) return setlist.add(line);
    setlist.reach(line.total);
    report(`Heard ${clock(line.done)} of ${clock(line.total)}`, line.done / (line.total || 1));
  };
  await send("setlist", clip.file, { progress: true }, { signal, onLine, onSent: sending("Waiting for its turn…") });
  find("#setlist-title").focus();
  return `Named ${setlist.named} song${setlist.named === 1 ? "" : "s"}.`;
}

function identify([file]) {
  if (!file) return;
  ask(async (signal) => {
    hold(file);
    report(`Reading ${plain(file.name)}…`);
    const seconds = await measure();
    signal.throwIfAborted();
    if (seconds > LONGEST_SONG_SECONDS) return listSongs(signal);
    return predict(signal).catch((error) => {
      if (error.status === 413) return listSongs(signal);
      throw error;
    });
  });
}

async function recordAndPredict(signal) {
  const [button, mine] = [find("#record"), (recording = new AbortController())];
  signal.addEventListener("abort", () => mine.abort());
  button.textContent = "Stop";
  button.classList.add("recording");
  report("Waiting for the microphone…");
  try {
    const onTime = (seconds) => report("Recording. Ten seconds or more works best.", seconds / MOST_SECONDS);
    const file = await record(mine.signal, onTime);
    signal.throwIfAborted();
    hold(file);
  } finally {
    recording = null;
    button.textContent = "Record";
    button.classList.remove("recording");
  }
  await predict(signal);
}

find("#record").onclick = () => {
  if (recording) recording.abort();
  else if (canRecord()) ask(recordAndPredict);
  else find("#recorder-file").click();
};
find("#choose").onclick = () => find("#clip-file").click();
find("#add").onclick = () => find("#track-files").click();
find("#cancel").onclick = () => question.abort();
find("#as-setlist").onclick = () => ask(listSongs);
find("#search").oninput = () => showTracks();
find("#more").onclick = () => showTracks(find("#tracks").children.length);

for (const [input, take] of [["#clip-file", identify], ["#recorder-file", identify], ["#track-files", addTracks]]) {
  find(input).onchange = ({ target }) => {
    take([...target.files]);
    target.value = ""; // so that the same file can be chosen again
  };
}

// A file dropped on the library is added to it. Anywhere else, it is a question.
const overLibrary = (event) => find("#library").contains(event.target);
function highlight(event) {
  find("#library").classList.toggle("dropping", Boolean(event) && overLibrary(event));
  find("#ask").classList.toggle("dropping", Boolean(event) && !overLibrary(event));
}
document.ondragover = (event) => {
  event.preventDefault();
  highlight(event);
};
document.ondragleave = () => highlight(null);
document.ondrop = (event) => {
  event.preventDefault();
  highlight(null);
  if (event.dataTransfer.files.length) (overLibrary(event) ? addTracks : identify)([...event.dataTransfer.files]);
};

showTracks();
