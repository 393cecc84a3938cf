// Calls the public API. Paths are relative, so the pages work under any prefix of a proxy.

const KEY = "feedercast.key";
const PATIENCE_MS = 60_000;
/** How often a running job is polled: often enough for a smooth progress bar. */
const POLL_MS = 700;

export class Problem extends Error {
  constructor({ status, code, detail, option, choices, rows }) {
    super(detail);
    Object.assign(this, { status, code, option, choices, rows });
  }
}

export const storedKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

export function storeKey(key, remember) {
  forgetKey();
  (remember ? localStorage : sessionStorage).setItem(KEY, key);
}

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
}

export const pathOf = (id) => `substations/${encodeURIComponent(id)}`;

export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value != null && value !== "")).toString();

async function request(method, path, query = {}, { body, isFile } = {}) {
  const headers = { Accept: "application/json", ...(storedKey() && { Authorization: `Bearer ${storedKey()}` }) };
  const signal = method === "GET" && !isFile ? AbortSignal.timeout(PATIENCE_MS) : null;
  const response = await fetch(`v1/${path}?${queryOf(query)}`, { method, headers, body, signal }).catch(() => {
    throw new Problem({ code: "unreachable", detail: "The service does not answer. Check that it is running." });
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("keyneeded"));
  const fromAProxy = {
    status: response.status,
    detail: `The server answered with status ${response.status}. Check its log for the cause.`,
  };
  throw new Problem({ ...fromAProxy, ...(await response.json().catch(() => ({}))) });
}

export const get = async (path, query) => (await request("GET", path, query)).json();

export const remove = (path, query) => request("DELETE", path, query);

export async function send(method, path, content, query) {
  const body = content instanceof Blob ? content : JSON.stringify(content);
  return (await request(method, path, query, { body })).json();
}

/** Saves a route's answer as a file. The query gives its `format`. */
export async function download(path, query) {
  const response = await request("GET", path, query, { isFile: true });
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), PATIENCE_MS);
}

/** Polls a job until it has a result. `report` receives each state, and can stop the polling by returning false. */
export async function resultOf(job, report = () => true) {
  while (job.status === "queued" || job.status === "running") {
    if (!report(job)) return null;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await get(`jobs/${job.id}`);
  }
  if (job.error) throw new Problem({ code: job.error.code, detail: job.error.message });
  return job.result;
}
