// Requests to the server. The token came with this module's own address.

const token = new URL(import.meta.url).searchParams.get("token");

function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

/** An address for what cannot send a header: a link, or an event source. */
export const withToken = (path, query = {}) => address(path, { ...query, token });

export const fileRoute = (volume, route, name) =>
  `${volume.links.self}/${route}/${name.split("/").map(encodeURIComponent).join("/")}`;

/** The response; a refusal is thrown as the server's own { message, where, hint }. */
export async function request(path, signal, query = {}, headers = {}) {
  const options = { signal, headers: { ...headers, Authorization: `Bearer ${token}` } };
  const response = await fetch(address(path, query), options).catch(() => {
    throw { message: "The server does not answer.", hint: "Start it again, and open the URL that it prints." };
  });
  if (!response.ok) throw await response.json();
  return response;
}

export const get = async (path, signal, query) => (await request(path, signal, query)).json();
