// Browsing, searching and adding to the library.

import { get, send } from "./api.js";
import { clock, find, make, plain, playButton } from "./dom.js";
import { playTrack } from "./player.js";

let latest = 0;

export async function showTracks(offset = 0) {
  const [asked, search] = [++latest, find("#search").value.trim()];
  try {
    const [status, page] = await Promise.all([get("status"), get("tracks", { search, offset, limit: 25 })]);
    if (asked !== latest) return;
    const rows = page.tracks.map((track) => {
      const button = playButton(track.title, [track.artist], () => playTrack(button, track));
      return make("li", {}, button, make("span", {}, clock(track.duration)));
    });
    find("#tracks")[offset ? "append" : "replaceChildren"](...rows);
    if (offset) rows[0]?.firstChild.focus();
    find("#more").hidden = offset + rows.length >= page.total;
    find("#count").textContent = `${status.tracks.toLocaleString()} track${status.tracks === 1 ? "" : "s"}`;
    find("#limits").textContent = `Up to ${status.max_megabytes.toLocaleString()} MB and ${status.max_minutes} minutes.`;
    const empty = status.tracks ? "No track matches." : "The library is empty. Add the songs that you want named.";
    find("#no-tracks").textContent = page.total ? "" : empty;
  } catch (error) {
    find("#library-error").textContent = error.message;
  }
}

let adding = Promise.resolve();

export function addTracks(files) {
  adding = adding.then(() => addInTurn(files));
}

async function addInTurn(files) {
  let [added, known] = [0, 0];
  find("#library-error").textContent = "";
  for (const [index, file] of files.entries()) {
    find("#added").textContent = `Adding ${plain(file.name)} (${index + 1} of ${files.length})…`;
    try {
      if ((await send("tracks", file, {}, { onSent() {}, onLine() {} })) === 201) added++;
      else known++;
    } catch (error) {
      find("#library-error").append(`${plain(error.message)}\n`);
    }
  }
  await showTracks();
  find("#added").textContent = `Added ${added} of ${files.length}.${known ? ` The library already had ${known}.` : ""}`;
}
