// The page's address holds the settings of the room and of the site. Python checks what is read from it.

const SITE_PREFIX = "site.";
const DELAY_MS = 300; // browsers limit how often an address may change

const opened = [...new URLSearchParams(location.search)];
const isSite = ([name]) => name.startsWith(SITE_PREFIX);
const roomOf = (pairs) => Object.fromEntries(pairs.filter((pair) => !isSite(pair)));

/** What the address held when the page was opened, as text. */
export const given = {
  room: roomOf(opened),
  site: Object.fromEntries(opened.filter(isSite).map(([name, text]) => [name.slice(SITE_PREFIX.length), text])),
};

const held = { ...given };
let timer;

export function link() {
  const site = Object.entries(held.site).map(([name, value]) => [SITE_PREFIX + name, value]);
  const address = new URL(location.href);
  address.search = new URLSearchParams([...Object.entries(held.room), ...site]);
  return address;
}

/** Put the parameters of one part, "room" or "site", into the address. */
export function remember(part, parameters) {
  held[part] = parameters;
  clearTimeout(timer);
  timer = setTimeout(store, DELAY_MS);
}

// A link to a heading adds to the history too, so each entry says which scene it belongs to.
let step = history.state?.step ?? 0;
const store = () => history.replaceState({ step }, "", link());
history.replaceState({ step }, "");

/** Keep the present scene in the browser's history, so that Back returns to it. */
export function keepForBack() {
  clearTimeout(timer);
  store();
  step += 1;
  history.pushState({ step }, "", link());
}

/** `open` gets the room's parameters when Back or Forward leads to another scene. */
export function onReturn(open) {
  addEventListener("popstate", ({ state }) => {
    if (state && state.step !== step) {
      step = state.step;
      held.room = roomOf([...new URLSearchParams(location.search)]);
      open(held.room);
    }
    store();
  });
}

/** Make `button` copy a link that opens at the heading with the id `anchor`, once `prepare` is done. */
export function copiesLink(button, anchor = "", prepare = () => {}) {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    button.textContent = "Copying…";
    try {
      await prepare();
      const address = link();
      address.hash = anchor;
      await navigator.clipboard.writeText(address.href);
      button.textContent = "Link copied";
    } catch {
      button.textContent = "Copy it from the address bar";
    }
    setTimeout(() => (button.textContent = label), 2500);
  });
}
