// Asks the dashboard's server about the cluster.

let token = "";

// takeToken moves the token from the address bar into this tab's own storage,
// where it outlives a reload but shows in no bookmark or shared screen.
export function takeToken() {
  const given = /^#token=(\w+)/.exec(location.hash)?.[1];
  if (given) token = given;
  try {
    if (given) sessionStorage.setItem("token", given);
    token = sessionStorage.getItem("token") ?? "";
    history.replaceState(null, "", location.pathname);
  } catch {
    // With storage turned off, the token stays in the address for a reload.
  }
}

// ask throws an error whose code is the cluster's, or "no_token" or "no_server".
export async function ask(query, args = {}, method = "GET") {
  let response, body;
  try {
    response = await fetch(`api/${query}?${new URLSearchParams(args)}`,
      { method, headers: { Authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(30_000) });
    body = await response.json();
  } catch {
    throw Object.assign(new Error("the dashboard's own process does not answer"), { code: "no_server" });
  }
  if (!response.ok) throw Object.assign(new Error(body.message), { code: response.status === 401 ? "no_token" : body.code });
  return body;
}

// Answer holds the reply to one query, and asks again only when it may differ.
export class Answer {
  value; // undefined until the first reply for the present arguments
  error;
  #query; #changed; #args; #version;
  #asking = null;

  constructor(query, changed) {
    this.#query = query;
    this.#changed = changed;
  }

  // want says which arguments the page shows, or null for none. The value stays
  // while a new version of it is on its way.
  want(args, version) {
    if (JSON.stringify(args) !== this.#args) {
      this.#args = JSON.stringify(args);
      this.value = this.error = this.#version = undefined;
      this.#asking = null;
    }
    if (args === null || this.#asking || version === this.#version) return;
    this.#version = version;
    const asking = (this.#asking = ask(this.#query, args));
    const settle = (value, error) => {
      if (this.#asking !== asking) return;
      [this.value, this.error, this.#asking] = [value, error, null];
      this.#changed();
    };
    asking.then(settle, (error) => settle(["unavailable", "no_server"].includes(error.code) ? this.value : undefined, error));
  }

  // retry makes the next want ask again, if the last try failed.
  retry() {
    if (this.error) this.#version = undefined;
  }
}
