// The page's address holds the settings of the room and of the site. Python checks what is read from it.

const SITE_PREFIX = "site.";
const DELAY_MS = 300; // browsers limit how often an address may change

const opened = [...new URLSearchParams(location.search)];
const isSite = ([name]) => name.startsWith(SITE_PREFIX);

/** What the address held when the page was opened, as text. */
export const given = {
  room: Object.fromEntries(opened.filter((pair) => !isSite(pair))),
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
  timer = setTimeout(() => history.replaceState(history.state, "", link()), DELAY_MS);
}

/** Make `button` copy a link that opens at the heading with the id `anchor`. */
export function copiesLink(button, anchor = "") {
  const label = button.textContent;
  button.addEventListener("click", async () => {
    const address = link();
    address.hash = anchor;
    try {
      await navigator.clipboard.writeText(address.href);
      button.textContent = "Link copied";
    } catch {
      button.textContent = "Copy it from the address bar";
    }
    setTimeout(() => (button.textContent = label), 2500);
  });
}
