// The songs of a long recording, on a timeline that fills as they are found.

import { clock, find, make, percent, plain, playButton } from "./dom.js";
import { playClip, playTrack } from "./player.js";

export class Setlist {
  constructor(clip) {
    Object.assign(this, { clip, seconds: 0, blocks: [], named: 0 });
    find("#setlist-title").textContent = plain(clip.file.name);
    find("#timeline").replaceChildren();
    find("#songs").replaceChildren();
  }

  reach(seconds) {
    this.seconds = Math.max(this.seconds, seconds);
    find("#setlist").hidden = false;
    find("#length").textContent = clock(this.seconds);
    for (const [block, { start, end }] of this.blocks) {
      block.style.left = `${(100 * start) / this.seconds}%`;
      block.style.width = `${(100 * (end - start)) / this.seconds}%`;
    }
  }

  add(song) {
    const known = song.path !== null;
    const number = known ? String(++this.named) : "?";
    const title = known ? `${number}. ${song.title}` : "Not in the library";
    const times = `${clock(song.start)} to ${clock(song.end)}`;
    const hear = (event) => playClip(event.currentTarget, this.clip, song.start);
    const block = make("button", { className: known ? "" : "unknown", title: plain(`${title}, ${times}`), onclick: hear }, number);
    block.setAttribute("aria-label", block.title);
    this.blocks.push([block, song]);
    find("#timeline").append(block);

    const sure = song.confidence === null ? "" : ` · ${percent(song.confidence)}`;
    const row = make("li", {}, playButton(title, [song.artist, times + sure], hear));
    if (known) row.append(playButton("Track", [], (event) => playTrack(event.currentTarget, song, song.reference_start ?? 0)));
    find("#songs").append(row);
    this.reach(song.end);
  }
}
