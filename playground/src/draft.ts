// All that the user has written, as it is kept across a reload and carried by a link.
// Invariant: what is read from storage or a link is checked field by field, and only ever used as text.

export interface Draft {
  rules: string;
  program: string;
  input: string;
  /** The rules are in the syntax of SLS. */
  sls: boolean;
  /** The program is a query, although the rules have a concrete syntax. */
  asQuery: boolean;
  environments: boolean;
  compress: boolean;
}

export const BLANK: Draft = { rules: "", program: "", input: "", sls: false, asQuery: false, environments: false, compress: false };

const KEY = "ordlog-draft";
const LINK_PREFIX = "#v1=";
/** A short link can unpack to any size. */
const MOST_LINKED_BYTES = 16 << 20;

function parse(json: string): Draft {
  const found = Object(JSON.parse(json)) as Record<string, unknown>;
  const fields = Object.entries(BLANK).map(([key, blank]) => [key, typeof found[key] === typeof blank ? found[key] : blank]);
  return Object.fromEntries(fields) as Draft;
}

/** A tab keeps its own draft, and a new tab begins with the latest of any. False if it cannot be kept. */
export function keep(draft: Draft): boolean {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(KEY, JSON.stringify(draft));
    return true;
  } catch {
    return false;
  }
}

export function kept(): Draft | undefined {
  try {
    const json = sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
    return json === null ? undefined : parse(json);
  } catch {
    return undefined;
  }
}

/** The fragment of an address, which a browser sends to no server. */
export async function toFragment(draft: Draft): Promise<string> {
  const packed = new Blob([JSON.stringify(draft)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return LINK_PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** `undefined` if the fragment is no link. It throws if the link is cut short or spoilt. */
export async function fromFragment(fragment: string): Promise<Draft | undefined> {
  if (!fragment.startsWith(LINK_PREFIX)) return undefined;
  const base64 = fragment.slice(LINK_PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  let size = 0;
  const bounded = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, stream) {
      if ((size += chunk.length) > MOST_LINKED_BYTES) throw new RangeError("the link holds too much text");
      stream.enqueue(chunk);
    },
  });
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(bounded);
  return parse(await new Response(text).text());
}
