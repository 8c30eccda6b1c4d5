// The token, and the link to the server.

const SILENCE_MS = 12000; // the server says something every 5 s
const RETRY_MS = 1500;

const token = new URLSearchParams(location.search).get("token") ?? storage()?.getItem("token") ?? "";

/** Unlike a cookie, this belongs to one port. A browser may forbid it. */
function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

/** Keep it for a reload or a new tab, and take it out of the address bar, which may be seen or copied. */
function putTokenAway() {
  if (!storage()) return;
  storage().setItem("token", token);
  history.replaceState(null, "", location.pathname);
}

export function request(path, options = {}) {
  const headers = { ...options.headers, Authorization: `Bearer ${token}` };
  // With no referrer at all, some browsers would give the origin as "null".
  return fetch(path, { ...options, headers, referrerPolicy: "same-origin" });
}

/** Keep a WebSocket open until `stop`. `onLost` gets "token" if the server refuses it, and otherwise "server". */
export function stayConnected(path, { onMessage, onLost }) {
  let socket = null;
  let timer = null;
  let stopped = false;

  function hangUp() {
    clearTimeout(timer);
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    socket.close();
    socket = null;
  }

  function lose(why) {
    hangUp();
    if (stopped) return;
    onLost(why);
    if (why === "server") timer = setTimeout(connect, RETRY_MS);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(() => lose("server"), SILENCE_MS);
  }

  async function connect() {
    if (!/^[\w-]+$/.test(token)) return lose("token");
    const reply = await request("/api/ping", { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => null);
    if (stopped || !reply?.ok) return lose(reply?.status === 401 ? "token" : "server");
    putTokenAway();
    socket = new WebSocket(`${location.origin.replace("http", "ws")}${path}`, ["gammactl", token]);
    socket.onclose = () => lose("server");
    socket.onmessage = (event) => {
      expectMore();
      onMessage(JSON.parse(event.data));
    };
    expectMore();
  }

  connect();
  return {
    send(text) {
      if (socket?.readyState === WebSocket.OPEN) socket.send(text);
    },
    stop() {
      stopped = true;
      hangUp();
    },
  };
}
