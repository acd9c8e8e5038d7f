// The live lab. These scripts draw and listen; every number comes from Python.

import { Console } from "./console.js";
import { byId } from "./elements.js";
import { Room } from "./room.js";
import { Site } from "./site.js";

const lab = JSON.parse(byId("data").textContent);
const script = new Console(lab);
const site = new Site(lab);
const room = new Room(lab, {
  onAnswer(answer) {
    script.follow(answer.script);
    site.roomSettings = answer.scene.settings;
  },
  // The site's Python starts from the room's downloads. A phone has less memory, so it waits for the form.
  onDownloaded() {
    site.openLink();
    if (matchMedia("(pointer: fine)").matches) site.warmUp();
  },
});
document.body.classList.add("lab-drawn");

if (await room.start()) {
  new IntersectionObserver(([seen]) => seen.isIntersecting && site.warmUp()).observe(byId("site"));
}
