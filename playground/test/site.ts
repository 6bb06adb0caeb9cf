// The built folder, served on a free local port, and Chromium to look at it.

import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { extname } from "node:path";
import { chromium, type Browser } from "playwright-core";

const DIST = new URL("../dist/", import.meta.url);
const TYPES: Record<string, string> = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
/** The page must not depend on being at the root of its host. */
const FOLDER = "/some/folder/";

export const FILES = new Map(readdirSync(DIST).map((name) => [name, readFileSync(new URL(name, DIST))]));

export interface Site {
  address: string;
  browser: Browser;
  close(): Promise<void>;
}

export async function openSite(): Promise<Site> {
  const server = createServer(({ url = "" }, response) => {
    const name = url.replace(FOLDER, "") || "index.html";
    response.writeHead(FILES.has(name) ? 200 : 404, { "content-type": TYPES[extname(name)] ?? "application/octet-stream" });
    response.end(FILES.get(name));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-quic"],
  });
  const close = async () => {
    await browser.close();
    server.close();
  };
  return { address: `http://127.0.0.1:${(server.address() as AddressInfo).port}${FOLDER}`, browser, close };
}
